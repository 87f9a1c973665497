"""Pages that show a snapshot of a run, an experiment or a study to visitors who have no account."""
