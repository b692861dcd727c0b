"""Each series' last bursts, for the console's spectra. They are large, so only some are kept, and none is stored."""

from collections import OrderedDict

from detectors.vibration.burst import Burst

_ROOM = 16 * 1024 * 1024  # bytes


class LastBursts:
    """The oldest give way, those of series that have never alerted first."""

    def __init__(self) -> None:
        self._quiet: OrderedDict[int, dict[str, Burst]] = OrderedDict()
        self._alerted: OrderedDict[int, dict[str, Burst]] = OrderedDict()
        self._size = 0

    def of(self, row: int) -> dict[str, Burst]:
        """Return them by axis."""
        return self._alerted.get(row) or self._quiet.get(row, {})

    def keep(self, row: int, bursts: dict[str, Burst], alerts: bool) -> None:
        kept = self._alerted if alerts or row in self._alerted else self._quiet
        self.drop(row)
        kept[row] = bursts
        self._size += _size_of(bursts)
        while self._size > _ROOM:
            self.drop(next(iter(self._quiet or self._alerted)))

    def drop(self, row: int) -> None:
        self._size -= _size_of(self._alerted.pop(row, {}) or self._quiet.pop(row, {}))


def _size_of(bursts: dict[str, Burst]) -> int:
    return sum(burst.samples.nbytes for burst in bursts.values())
