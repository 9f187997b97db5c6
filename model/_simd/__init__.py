"""The parts that compiled kernels are built from: vectors of 16 lanes, and the compile cache."""
