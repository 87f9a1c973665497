"""Birds that flock."""
