"""Readings in, events and state records out. It does no I/O, so `run` and `replay` share it."""
