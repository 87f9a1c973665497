"""SHUTTLE: the SimConfig, the mapping language, and turning both into a running engine."""
