"""Projects, their members, and who may see or change what is in them."""
