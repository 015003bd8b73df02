"""Datasets: building, recognising, saving, combining and printing them."""
