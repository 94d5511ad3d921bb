"""What a search may change, and the design that each genome stands for."""
