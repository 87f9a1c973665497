"""SimulationRuns: their life, and the work of a worker on one."""
