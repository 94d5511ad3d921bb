"""What the rival takes a transmitter's outlines and a receiver's noise to mean."""
