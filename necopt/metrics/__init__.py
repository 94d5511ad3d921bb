"""What is measured on a pattern: the registry of figures, beams and lobes, and goals as ratios."""
