"""The kinds of layer that the engine provides, as model code sees them."""
