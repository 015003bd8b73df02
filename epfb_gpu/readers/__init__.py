"""Readers of users' files: site rates, sequences, codon tables and entry rates."""

from epfb_gpu.readers.alphas import read_alphas
from epfb_gpu.readers.rates import read_rates

__all__ = ["read_alphas", "read_rates"]
