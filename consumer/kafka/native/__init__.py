"""Fetching without a Python object for each message."""
