"""Cars on a road grid, driven by scripts and by people."""
