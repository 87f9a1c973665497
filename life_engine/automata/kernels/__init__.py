"""Runs a grid of cells in continuous time. It is compiled once, and calls an automaton's rules by their addresses."""
