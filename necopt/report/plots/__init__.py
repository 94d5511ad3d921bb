"""Plots, each on the matplotlib axes given or on new ones."""
