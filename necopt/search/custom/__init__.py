"""The search under a user's own objective, of which only the values are known."""
