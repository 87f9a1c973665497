"""Reads OpenStreetMap files: their streets for each way of travelling, their buildings and their places."""
