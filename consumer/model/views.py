"""What the console asks of the workers, and what they show it. None of this is kept, or sent unasked."""

import msgspec

from consumer.model.events import Severity
from consumer.model.incidents import Answer, Command, Request
from consumer.model.status import SeriesStatus

OFF, NO_MODE = -2, -1


class FleetWanted(Request, frozen=True, kw_only=True):
    pass


class MachineWanted(Request, frozen=True, kw_only=True):
    key: str


class View(msgspec.Struct, kw_only=True, tag_field="type", tag=str.lower):
    """A record of the views topic, in MessagePack."""

    group: str
    topic: str
    partition: int


class FleetPage(View, kw_only=True):
    """Some of a partition's series. Each `bytes` is a column of little-endian numbers."""

    page: int
    pages: int
    keys: list[bytes]
    states: bytes  # int8: indices into `status.STATES`
    levels: bytes  # int8: the severity of the worst condition, from 1
    health: bytes  # float32, NaN where there is none
    latest: bytes  # float64: the time of the last reading
    budget: float  # false alarms a second that these series may raise together


class Track(msgspec.Struct):
    """One channel's recent readings, with the band that was expected. NaN, or null in the API, means none."""

    channel: str
    unit: str
    values: list[float | None]
    low: list[float | None]
    high: list[float | None]
    limits: list[tuple[Severity, float]]  # each one's severity and value


class Spectrum(msgspec.Struct):
    name: str
    unit: str
    frequencies: list[float]
    amplitudes: list[float]
    faults: dict[str, list[float]]  # the frequencies at which each bearing part would show


class Chart(msgspec.Struct, kw_only=True):
    times: list[float] = []
    evp: list[float | None] = []
    modes: list[int] = []  # by number, or `OFF` or `NO_MODE`. Empty unless the rule has `running` or `mode`
    mode_names: list[str | None] = []
    tracks: list[Track] = []
    channels: int = 0  # of which the tracks may be only the first
    health: list[tuple[float, float]] = []  # by time, over the machine's whole life
    spectra: list[Spectrum] = []


class MachineView(View, kw_only=True):
    status: SeriesStatus
    chart: Chart


_REQUESTS = msgspec.json.Decoder(Command | Answer | FleetWanted | MachineWanted)


def decode_request(record: bytes) -> Command | Answer | FleetWanted | MachineWanted:
    """Raises `ValueError` for what is no record of the commands topic."""
    try:
        return _REQUESTS.decode(record)  # type: ignore[no-any-return]
    except (msgspec.DecodeError, RecursionError) as error:
        raise ValueError(str(error)) from None
