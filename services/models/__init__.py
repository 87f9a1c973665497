"""Uploaded model packages and their versions."""
