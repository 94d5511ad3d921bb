"""The search for sizes: a population of starts, each of which is descended by slopes."""
