"""Charts, maps and downloads made from a run's results."""
