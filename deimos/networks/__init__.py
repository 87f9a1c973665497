"""Joins lines into a network, counts and draws its pieces, and tries what would mend it."""
