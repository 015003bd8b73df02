"""Sharing a test's cases between the full tier and the validate tier."""

import pytest


def validated(*values, **given):
    """A case that only the validate tier runs."""
    return pytest.param(*values, marks=pytest.mark.validate, **given)


def seeds(count, in_full):
    """So many seeds, of which the full tier runs only the first few."""
    return [seed if seed < in_full else validated(seed) for seed in range(count)]
