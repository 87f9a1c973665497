"""What lies between kernels: which ports are joined, and the filters that their messages pass through."""
