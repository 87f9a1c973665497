"""Behaviour scripts in the platform: checking them, following a run that has some, and taking part in it."""
