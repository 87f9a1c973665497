"""Hourly soil water on a coarse grid, coupled with the daily savanna."""
