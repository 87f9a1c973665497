"""Speed and memory figures. Each module with a `measure` is a benchmark: `python -m benchmarks NAME`."""
