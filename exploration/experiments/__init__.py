"""Experiments: a baseline and its variants, run on paired seeds, and the statistics that compare them."""
