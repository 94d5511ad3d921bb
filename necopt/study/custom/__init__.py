"""A user's function in place of the problem's objective."""
