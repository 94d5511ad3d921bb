"""Plots, HTML, CSV and Touchstone."""
