"""Notices in past readings that a machine stops, has modes or follows a load, and proposes the rule to add."""
