"""SimulationRuns: starting and queueing them, their state machine, and a worker's work on one."""
