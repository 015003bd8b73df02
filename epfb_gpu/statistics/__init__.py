"""From sums over replicas to means, errors and flags. NumPy arrays, without labels."""
