"""The smooth rows that a descent holds down, and the ways to their slopes."""
