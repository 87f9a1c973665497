"""A wildfire, in the language of fire spread."""
