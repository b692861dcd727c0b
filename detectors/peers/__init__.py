"""Compares machines of one kind with each other, a channel at a time."""
