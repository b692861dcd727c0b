"""Signals that are the same on every machine: Python keeps `random()` fixed, and the rest is plain arithmetic."""

MONDAY = 1_704_067_200  # 2024-01-01, at midnight UTC
HOUR, DAY = 3600, 86_400


def noise(random):
    """Return a bell-shaped value with a variance of 1."""
    return 2 * (random.random() + random.random() + random.random() - 1.5)


def load(time):
    """Return a plant's load, which peaks at noon and is lower at weekends."""
    days, seconds = divmod(time - MONDAY, DAY)
    return 12 * (1 - abs(2 * seconds / DAY - 1)) * (0.25 if days % 7 >= 5 else 1)
