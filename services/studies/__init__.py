"""Studies: their ledger of points and evaluations, the worker threads that serve them, and their figures."""
