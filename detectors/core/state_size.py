"""Keeps a model's state to a size that a Kafka record holds with ease."""

from detectors.core.detector import Detector
from detectors.core.table import row_size

LARGEST_STATE = 400_000  # bytes. A broker's default limit is 1 MB, and a key may have several models
_MOST_CHANNELS = 16


def channels_that_fit(detector: Detector) -> int:
    """Return how many channels a detector can take that keeps a model of its own for each."""
    return min(max(LARGEST_STATE // row_size(detector.allocate(1, 1)), 1), _MOST_CHANNELS)


def refuse_oversized(detector: Detector, settings: str) -> None:
    size = row_size(detector.allocate(1, len(detector.named_channels()) or 1))
    if size > LARGEST_STATE:
        raise ValueError(f"{settings} would take {size:,} bytes a series, and the most is {LARGEST_STATE:,}")
