"""Dates of one place: nothing moves, and each pixel has a history."""
