"""The same weights without coupling and with it."""
