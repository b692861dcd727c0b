"""Where the series of a group meet, whichever tables they are in."""
