"""The tables of a problem file, as typed models."""
