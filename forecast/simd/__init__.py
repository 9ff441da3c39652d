"""Vector arithmetic for numba kernels: one walker in each lane of a register."""
