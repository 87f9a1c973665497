"""Reads a model's Python, checks its types, and builds the intermediate form. What it refuses, it explains.

It looks names up in the model's own modules and classes, and in a template world. What it finds there is resolved
here: a layer, module or function leaves no trace in the intermediate form but names and slot numbers.
"""
