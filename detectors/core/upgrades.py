"""Brings state that an earlier release saved up to a detector's present version."""

from detectors.core.detector import Detector


def upgraded_state(detector: Detector, channels: int, version: int, state: bytes) -> bytes | None:
    """Return one series' state in today's version, or None if the detector lacks a step on the way."""
    if version > detector.state_version:
        return None
    for earlier in range(version, detector.state_version):
        if (later := detector.upgrade_state(earlier, state, channels)) is None:
            return None
        state = later
    return state
