"""The tables in which one process holds its agents and the shadows of others."""
