"""Brings together readings that must meet: the tags of an asset, and the machines of a group. See docs/assets.md."""
