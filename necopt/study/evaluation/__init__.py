"""A problem opened to an algorithm that is not necopt's: its genomes, their scores and their results."""
