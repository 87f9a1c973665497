"""SHUTTLE in the platform: checking a draft mapping, and suggesting one."""
