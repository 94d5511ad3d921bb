"""From a problem to its antenna, controls and goal."""
