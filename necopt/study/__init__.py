"""Run, verify, checkpoint and compare; the result."""
