"""A rolling bearing, by its geometry or by its catalogue's multiples of the shaft's speed."""

from collections.abc import Sequence

import msgspec

from detectors.core.detector import WEEK
from detectors.vibration.geometry import PARTS, Part, Suspect, orders_of, suspects_in

_ALIKE = 0.02  # frequencies this close are within each other's slip


class Bearing(msgspec.Struct, frozen=True, kw_only=True):
    name: str = "bearing"
    outer_race: float | None = None
    inner_race: float | None = None
    ball: float | None = None  # its spin, which is half as often as its damage strikes
    cage: float | None = None
    elements: int | None = None
    element_diameter: float | None = None
    pitch_diameter: float | None = None  # in the same unit
    contact_angle: float = 0.0  # degrees
    axes: tuple[str, ...] = ("*",)  # patterns on the waveforms that are measured near it
    false_alarm_every: float = WEEK  # the rule's, unless it is set here

    def __post_init__(self) -> None:
        self.orders()

    def orders(self) -> dict[Part, float]:
        given = {part: order for part in PARTS if (order := getattr(self, part)) is not None}
        if (self.elements, self.element_diameter, self.pitch_diameter) != (None, None, None):
            if given:
                raise ValueError(f"{next(iter(given))} follows from the geometry, so give only one of the two")
            return self._orders_by_geometry()
        if not given:
            raise ValueError(
                f"a bearing needs elements, element_diameter and pitch_diameter, or some of {', '.join(PARTS)}"
            )
        for part, order in given.items():
            if not 0 < order < (most := 1 if part == "cage" else 500):
                raise ValueError(f"{part} must be a multiple of the shaft's speed, above 0 and below {most}")
        return given

    def _orders_by_geometry(self) -> dict[Part, float]:
        if self.elements is None or self.element_diameter is None or self.pitch_diameter is None:
            raise ValueError("a bearing's geometry needs all of elements, element_diameter and pitch_diameter")
        if not 3 <= self.elements <= 500:
            raise ValueError("elements must be the number in one row, from 3 to 500")
        if not 0 < self.element_diameter < self.pitch_diameter:
            raise ValueError("element_diameter must be above zero, and less than pitch_diameter")
        if not 0 <= self.contact_angle <= 90:
            raise ValueError("contact_angle must be in degrees, from 0 to 90")
        return orders_of(self.elements, self.element_diameter, self.pitch_diameter, self.contact_angle)


def suspects_among(bearings: Sequence[Bearing]) -> dict[Suspect, Bearing]:
    """Twins that the same waveforms watch cannot be told apart, so their part is one suspect under both names."""
    twins: dict[tuple[tuple[str, ...], Part, float], list[Bearing]] = {}
    for bearing in bearings:
        for _, part, order in suspects_in(bearing.name, bearing.orders()):
            same = (key for key in twins if key[:2] == (bearing.axes, part) and abs(key[2] / order - 1) < _ALIKE)
            twins.setdefault(next(same, (bearing.axes, part, order)), []).append(bearing)
    return {
        Suspect(" or ".join(each.name for each in alike), part, order): alike[0]
        for (_, part, order), alike in twins.items()
    }
