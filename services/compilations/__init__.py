"""Checks datasets against a scenario, and stores what a run will use of them."""
