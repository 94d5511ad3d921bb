"""Encodings, the DEAP loop, the methods, local steps and the convex solver."""
