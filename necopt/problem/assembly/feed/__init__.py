"""Subarrays, steering and time delay: the hardware, and what it does to a pattern."""
