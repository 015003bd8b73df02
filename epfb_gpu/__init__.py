"""Exact ensemble simulation of driven rods on a lattice."""
