"""Sparse arrays: elements placed freely on a line, or in an ellipse or a rectangle."""
