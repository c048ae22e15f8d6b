"""What kernels stand on: compiling, threads, elementary functions and random numbers."""
