"""Feed networks: their parts, their solution, and networks that give wanted currents. It knows no antenna."""
