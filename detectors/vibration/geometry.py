"""How often each part of a rolling bearing is struck, for each turn of its shaft."""

import math
from collections.abc import Mapping
from typing import Literal, NamedTuple, get_args

Part = Literal["outer_race", "inner_race", "ball", "cage"]
PARTS: tuple[Part, ...] = get_args(Part)


class Suspect(NamedTuple):
    """A part that may be damaged."""

    bearing: str
    part: Part
    order: float  # of the line that it would show, in multiples of the shaft's speed

    @property
    def title(self) -> str:
        return title_of(self.bearing, self.part)


def title_of(bearing: str, part: Part) -> str:
    return f"{bearing}: {part.replace('_', ' ')}"


def orders_of(elements: int, element_diameter: float, pitch_diameter: float, contact_angle: float) -> dict[Part, float]:
    """Return the multiples as a catalogue lists them, for a turning inner ring. The angle is in degrees.

    >>> round(orders_of(16, 0.331, 2.815, 15.17)["outer_race"] * 2000 / 60, 1)
    236.4
    """
    ratio = element_diameter / pitch_diameter * math.cos(math.radians(contact_angle))
    return {
        "outer_race": elements * (1 - ratio) / 2,
        "inner_race": elements * (1 + ratio) / 2,
        "ball": pitch_diameter * (1 - ratio**2) / (2 * element_diameter),
        "cage": (1 - ratio) / 2,
    }


def suspects_in(bearing: str, orders: Mapping[Part, float]) -> list[Suspect]:
    """A damaged ball strikes both races in each of its turns, so its line is at twice its spin."""
    return [Suspect(bearing, part, order * (2 if part == "ball" else 1)) for part, order in orders.items()]
