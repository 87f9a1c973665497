"""A SimConfig as a Simulation, and the resident engine that plays one for a browser."""
