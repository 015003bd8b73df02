"""Readers of users' files: rates, sequences, codon tables, profiles and a number for each track."""

from .genes import read_sequences
from .profiles.reading import read_profiles
from .rates import read_rates
from .values import read_values

__all__ = ["read_profiles", "read_rates", "read_sequences", "read_values"]
