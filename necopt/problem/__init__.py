"""The problem file's schema, and the pieces built from it."""
