"""A coupled run as a whole: its plan, its launch, watching it, and recording its results."""
