"""A run's contact with the world outside: its pace, its inputs, its status, and what participants see."""
