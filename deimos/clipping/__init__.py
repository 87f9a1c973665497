"""Brings each dataset into a scenario's CRS, area and period, and notes what that changed."""
