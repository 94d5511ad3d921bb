"""Solve a deck as it is."""
