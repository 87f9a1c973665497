"""The interpreter of meta-scenarios, which steers a run between its ticks."""
