"""A virus on a network."""
