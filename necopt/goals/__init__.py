"""Regions, requirements and metrics, on arrays of field values."""
