"""What a kernel uses to take part in a run, in Python, C, Fortran and Java."""
