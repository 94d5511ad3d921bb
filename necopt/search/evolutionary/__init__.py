"""Population methods, which need nothing of a task but its scores."""
