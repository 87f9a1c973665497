"""The ways to start an engine."""
