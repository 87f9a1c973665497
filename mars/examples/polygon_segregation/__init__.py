"""Schelling's model of segregation, among polygons."""
