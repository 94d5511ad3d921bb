"""The three field models and the port network."""
