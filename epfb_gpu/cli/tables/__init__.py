"""A dataset as text: a table for a terminal, or CSV."""
