"""Coding sequences, and the codon tables that give them rates."""
