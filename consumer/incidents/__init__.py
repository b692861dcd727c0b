"""The life of incidents, from their first event to their closing. It does no I/O, and is told the time."""
