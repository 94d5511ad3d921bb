"""Running a search: progress, checkpoints and worker processes."""
