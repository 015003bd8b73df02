"""Measured profiles, such as read counts."""
