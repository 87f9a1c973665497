"""A network that grows by preferential attachment."""
