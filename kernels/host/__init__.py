"""Compiled parts of the statistics, which run on the host whatever the backend."""
