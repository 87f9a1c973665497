"""Fills layers of links, from a table of keys or from a generator."""
