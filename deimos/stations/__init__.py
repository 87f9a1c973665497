"""Turns the various layouts of station readings into one layout: a row for each station and time."""
