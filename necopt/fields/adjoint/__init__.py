"""Slopes of any probe with respect to the hardware, by the adjoint method."""
