"""Frames that are restored together: their motion, copying along it, and patch groups across it."""
