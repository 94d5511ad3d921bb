"""The main job: search for an array's design."""
