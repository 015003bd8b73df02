"""What gets compiled: arrays in, arrays out."""
