"""What a steady state measures besides the density. Each measurement has a file of its own."""
