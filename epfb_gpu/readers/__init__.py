"""Readers of users' files: site rates, sequences, codon tables and a number for each track."""

from epfb_gpu.readers.rates import read_rates
from epfb_gpu.readers.values import read_values

__all__ = ["read_rates", "read_values"]
