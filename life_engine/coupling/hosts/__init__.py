"""The machines of a run: how each builds and starts its processes, and how they reach each other."""
