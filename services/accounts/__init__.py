"""Users, and the credentials with which they sign in."""
