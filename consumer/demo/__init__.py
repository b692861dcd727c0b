"""A simulated plant, and the demo that watches it."""
