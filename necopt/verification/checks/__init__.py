"""Checks of the model that verified a design: its mesh, its solver and its imported files."""
