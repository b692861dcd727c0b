"""Readings, events and ids: the words that every other package shares."""
