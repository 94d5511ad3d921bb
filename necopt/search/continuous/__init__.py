"""Methods for continuous genes, which use exact derivatives or convexity."""
