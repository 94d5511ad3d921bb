"""Keys that do not apply, contradict each other or ask for too much."""
