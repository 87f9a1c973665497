"""Elephants and marula trees in a savanna."""
