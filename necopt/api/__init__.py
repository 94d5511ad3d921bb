"""The public functions, which check their arguments and start a study, and the results' methods."""
