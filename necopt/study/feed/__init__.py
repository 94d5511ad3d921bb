"""Feed networks: the stress on the parts of one, and networks for a result's currents."""
