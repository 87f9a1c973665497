"""Schelling's model of segregation."""
