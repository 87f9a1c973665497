"""Studies: their ledger of points and evaluations, the workers that serve them, and their pictures."""
