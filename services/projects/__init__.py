"""Projects, their members and their scenarios."""
