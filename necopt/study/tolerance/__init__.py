"""Random errors of the hardware: their effect, and designs that allow for them."""
