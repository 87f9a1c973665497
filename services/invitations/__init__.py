"""Invitations to an account, and to a project."""
