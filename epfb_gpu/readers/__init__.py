"""Readers of users' files: rates, sequences, codon tables, profiles and a number for each track."""

from epfb_gpu.readers.profiles import read_profiles
from epfb_gpu.readers.rates import read_rates
from epfb_gpu.readers.values import read_values

__all__ = ["read_profiles", "read_rates", "read_values"]
