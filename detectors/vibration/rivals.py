"""One defect draws many lines, and some of them fall where another part's would."""

from detectors.vibration.geometry import Suspect
from detectors.vibration.innocent import BLUR, DRIFT, HARMONICS, Innocent
from detectors.vibration.sign import Sign

_CLEAR = 0.01  # the p-value of a sign that may explain another
_NEARER = 2.0  # times, that a line must be to one part's frequency than to another's
_SIDE_BANDS = 4


def without_rivals(signs: dict[Suspect, Sign], innocent: Innocent) -> dict[Suspect, Sign]:
    """Blank each sign that another part accounts for as well."""
    clear = {suspect: sign for suspect, sign in signs.items() if sign.p_value < _CLEAR}
    return {
        suspect: Sign(1.0, sign.expected, sign.loudness)
        if sign.carrier and any(_accounts_for(rival, suspect, signs, innocent) for rival in clear if rival != suspect)
        else sign
        for suspect, sign in signs.items()
    }


def _accounts_for(rival: Suspect, suspect: Suspect, signs: dict[Suspect, Sign], innocent: Innocent) -> bool:
    theirs, own = signs[rival], signs[suspect]
    reach = 2 * BLUR * innocent.resolution + DRIFT * own.frequency
    if abs(theirs.frequency - own.frequency) <= reach:
        order = own.frequency / innocent.measured
        # No bearing keeps to its geometry more closely than the speed drifts.
        return abs(order / rival.order - 1) < _NEARER * max(abs(order / suspect.order - 1), DRIFT)
    # No two elements are alike, so whichever part is struck, the strikes swell and fade as the cage goes round.
    if suspect.part == "cage" and rival.part != "cage":
        return True
    if theirs.lines[0].amplitude < own.lines[0].amplitude:
        return False
    # Side bands come at the shaft's speed, or for a ball at the cage's.
    cages = [sign.frequency for each, sign in signs.items() if each.part == "cage" and sign.carrier]
    return any(
        abs(harmonic * theirs.frequency + side * spacing - own.frequency) <= reach
        for spacing in (cages if rival.part == "ball" else [innocent.measured])
        for harmonic in range(1, HARMONICS + 1)
        for side in range(-_SIDE_BANDS, _SIDE_BANDS + 1)
    )
