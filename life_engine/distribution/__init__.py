"""How space, shadows, calls and agents are shared between processes."""
