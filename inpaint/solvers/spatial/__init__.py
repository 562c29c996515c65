"""What the recommended methods share: smooth fills, pyramids and patch kernels."""
