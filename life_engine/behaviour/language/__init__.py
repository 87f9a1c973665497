"""Reads scripts, and checks them against a model's vocabulary. It needs neither the model's code nor LLVM."""
