"""Message payloads, turned into readings."""
