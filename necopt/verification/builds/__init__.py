"""Many builds of one design, each with its own random errors."""
