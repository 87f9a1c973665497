"""Brings the ways in which people keep stations' readings to one: a row for each station and time."""
