"""Masks: generated, read from files, or taken from the image. True is missing."""
