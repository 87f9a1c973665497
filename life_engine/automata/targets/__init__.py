"""Code generation from the framework level, for a compiled LIFE layer and for a standalone script."""
