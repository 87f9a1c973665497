"""A flu-like disease in a city, and a generator of cities."""
