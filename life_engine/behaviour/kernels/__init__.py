"""The native functions that the code of scripts calls."""
