"""A codebook in words, plots, a page and files."""
