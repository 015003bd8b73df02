"""Narasimhan and Baumgaertner, arXiv:1807.10667, regenerated: datasets, figures and claims."""

from .folder import outputs, regenerate

__all__ = ["outputs", "regenerate"]
