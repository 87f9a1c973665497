"""Wolves, sheep and grass."""
