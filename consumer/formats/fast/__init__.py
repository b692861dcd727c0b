"""Compiled readers for messages that are laid out alike."""
