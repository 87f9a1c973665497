"""The adaptive voter model."""
