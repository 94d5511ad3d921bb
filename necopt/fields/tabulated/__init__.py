"""Far fields that are known only at samples: their grid, their interpolation and their checks."""
