"""Changes to a deck's wires that let NEC-2 solve them well. The user is told of each."""
