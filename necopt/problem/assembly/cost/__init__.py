"""What a problem will cost in time and memory, before anything is solved."""
