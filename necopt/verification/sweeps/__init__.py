"""Find where a design is at its worst between the frequencies and the beams that a problem lists."""
