"""The methods for real repairs. They take all channels together."""
