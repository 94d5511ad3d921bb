"""What the rival's antenna is built from beyond bare dipoles: decks of wires, and feed networks."""
