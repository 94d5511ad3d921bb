"""Judge one design apart from the search that found it."""
