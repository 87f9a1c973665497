"""A coupled model as plain data: its file, what its kernels declare, their scales, and a run's status."""
