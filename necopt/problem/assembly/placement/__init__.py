"""Where the elements may stand, which way they face, and what stands beside them."""
