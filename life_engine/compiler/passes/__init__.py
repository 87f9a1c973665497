"""Analyses and rewrites of the intermediate form. They know neither Python's syntax nor the back end."""
