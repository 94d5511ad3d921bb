"""Readers of other programs' far-field and network files, and their assembly into one set of patterns."""
