"""The designs of a problem, as the driver searches, refines and verifies them."""
