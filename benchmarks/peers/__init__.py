"""The programs that benchmarks compare with. Each Python one runs in an environment of its own."""
