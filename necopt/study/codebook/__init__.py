"""Codebooks: the codes of the phase shifters and attenuators for each beam of a scan."""
