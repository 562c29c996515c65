"""Measuring pictures and masks for the recommended methods: colour, noise, holes and pyramids."""
