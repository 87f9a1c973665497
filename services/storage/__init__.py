"""How much disk the service takes, and removing what nothing refers to."""
