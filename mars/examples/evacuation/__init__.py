"""A room's evacuation."""
