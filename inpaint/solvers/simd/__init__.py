"""What the compiled kernels share: registers, padded planes, compiling and its cache."""
