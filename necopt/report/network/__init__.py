"""A feed network as something to build: its list of parts, its schematic, and proposals for one."""
