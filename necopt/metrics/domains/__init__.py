"""The angular domains on which a pattern is judged."""
