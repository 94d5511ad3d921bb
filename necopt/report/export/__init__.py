"""The files that a study saves."""
