"""What all of the engine reads: errors, units, durations, a run's inputs, and the plain description of a model."""
