"""The public functions that compute, and the checks of their arguments."""
