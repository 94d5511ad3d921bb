"""Reading TOML, CSV and the other files that a problem names."""
