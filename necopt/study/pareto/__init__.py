"""Pareto fronts: trading one figure against others."""
