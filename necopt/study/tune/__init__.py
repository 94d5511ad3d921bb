"""Tune a deck's SY variables and its frequency, with a MoM solve for each candidate."""
