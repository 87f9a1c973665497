"""SHUTTLE in the platform: checking a draft mapping, suggesting one, and moving one to another version of its data."""
