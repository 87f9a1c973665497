"""Coupled models in SHUTTLE: what they publish, and how a SimConfig becomes their run."""
