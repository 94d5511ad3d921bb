"""Methods for switches, stepped phases and stepped attenuators."""
