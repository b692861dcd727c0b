"""What one burst says about each part of a bearing.

A part is seen where an envelope spectrum has a line at its frequency, and that line's harmonics bear it out. The
p-value is the larger of the two tests', so one stray line, however high, is no evidence.
"""

import math
from collections.abc import Iterator, Mapping, Sequence

from detectors.vibration.burst import Burst
from detectors.vibration.envelope import Carrier, envelopes_of
from detectors.vibration.geometry import Suspect
from detectors.vibration.innocent import BLUR, DRIFT, HARMONICS, Innocent, is_overtone, is_side_band
from detectors.vibration.lines import NEIGHBOURS, NO_LINE, SPEED_ERROR, Line, Lines, lines_of
from detectors.vibration.rivals import without_rivals
from detectors.vibration.sign import Sign

SLIP = 0.02  # by which a real bearing's frequencies may differ from its geometry's

_FEWEST_STRIKES = 8  # in a burst, for their rhythm to be told from chance
_MOST_TURNS = 64  # of the shaft. Over more, slip and changes of speed smear the lines
_OUTGROWN = 2.0  # times a line. Strikes have no such harmonic, so that is a rhythm of its own
_SURVIVING = math.log(100)  # a surprise, which noise reaches in one of five bands once in 20 bursts
_WORTH_A_LOOK = 0.5  # a p-value


def signs_among(bursts: Mapping[str, Burst], suspects: Sequence[Suspect]) -> dict[Suspect, Sign]:
    """Return the clearest sign of each suspect on any axis, if these bursts' speed, rate and length could show it."""
    looks = [(axis, _signs_in(piece, suspects)) for axis, burst in bursts.items() for piece in pieces_of(burst)]
    clearest = {}
    for suspect in suspects:
        if found := [(signs[suspect], axis) for axis, signs in looks if suspect in signs]:
            sign, axis = min(found, key=lambda each: each[0].p_value)
            # Whichever axis shows it best, its growth is measured on one scale.
            loudness = max(each.loudness for each, _ in found)
            clearest[suspect] = sign._replace(p_value=min(sign.p_value * len(found), 1.0), axis=axis, loudness=loudness)
    return clearest


def pieces_of(burst: Burst) -> list[Burst]:
    """Cut a long burst into equal pieces."""
    turns = (burst.shaft or 0.0) * len(burst.samples) / burst.rate
    count = max(min(math.ceil(turns / _MOST_TURNS), len(burst.samples) // 4096), 1)
    length = len(burst.samples) // count
    return [burst._replace(samples=burst.samples[at * length : (at + 1) * length]) for at in range(count)]


def reach_for(burst: Burst, suspects: Sequence[Suspect]) -> float:
    """Return the highest frequency that is needed of an envelope spectrum."""
    highest = max(suspect.order for suspect in suspects) * (burst.shaft or 0.0) * (1 + SLIP + SPEED_ERROR)
    return HARMONICS * highest + NEIGHBOURS * burst.rate / len(burst.samples)


def _signs_in(burst: Burst, suspects: Sequence[Suspect]) -> dict[Suspect, Sign]:
    shaft, resolution = burst.shaft or 0.0, burst.rate / len(burst.samples)
    shown = [each for each in suspects if _FEWEST_STRIKES * resolution <= each.order * shaft <= burst.rate / 6]
    if not shown:
        return {}
    carriers, spectra, loudness = envelopes_of(burst, reach_for(burst, shown))
    *envelopes, plain = lines_of(spectra)
    innocent, views = Innocent.of(plain, shaft, resolution), list(zip(carriers, envelopes, strict=True))
    signs = {each: _best_sign(each, views, innocent, Sign(1.0, each.order * shaft, loudness)) for each in shown}
    return without_rivals(signs, innocent)


def _best_sign(suspect: Suspect, views: list[tuple[Carrier, Lines]], innocent: Innocent, blank: Sign) -> Sign:
    # The envelope of a band holds nothing faster than the band is wide.
    views = [(carrier, lines) for carrier, lines in views if carrier.high - carrier.low > 2 * blank.expected]
    found = [
        (blank._replace(p_value=p_value, lines=harmonics, carrier=carrier), lines)
        for carrier, lines in views
        for p_value, harmonics in _families(suspect, lines, innocent, len(views))
        if p_value < _WORTH_A_LOOK and (carrier.whitened or _survives_whitening(harmonics[0], views, innocent))
    ]
    if not found:
        return blank
    sign, lines = min(found, key=lambda each: (each[0].is_faint, each[0].p_value))
    # A narrow band's envelope favours the lower of two lines, so the widest must agree.
    if all(is_side_band(sign.lines[0], each, innocent) for each in (lines, views[0][1])):
        return blank
    # A ball may strike one race harder than the other, and so show its spin as well.
    lowest = 3 if suspect.part == "ball" else 2
    return blank if is_overtone(sign.lines[0], lines, innocent.resolution, lowest) else sign


def _survives_whitening(line: Line, views: list[tuple[Carrier, Lines]], innocent: Innocent) -> bool:
    """Steady tones beat with each other, which draws lines too. Whitening removes those, and leaves strikes."""
    found = (lines.near(line.frequency, innocent.resolution / 2) for carrier, lines in views if carrier.whitened)
    return any(each.surprise > _SURVIVING for each in found)


def _families(
    suspect: Suspect, lines: Lines, innocent: Innocent, looks: int
) -> Iterator[tuple[float, tuple[Line, ...]]]:
    """Yield each line that could be the suspect's, with its harmonics, and the chance that noise gives as much."""
    (slow, fast), resolution = sorted((innocent.stated, innocent.measured)), innocent.resolution
    low = suspect.order * slow * (1 - SLIP) - BLUR * resolution
    high = suspect.order * fast * (1 + SLIP) + BLUR * resolution
    for first in lines.between(low, high):
        by_chance = looks * ((high - low) / resolution + 1) * math.exp(-first.surprise)
        if by_chance >= _WORTH_A_LOOK or innocent.explains(first.frequency):
            continue
        reach = max(BLUR * resolution, DRIFT * first.frequency)
        others = [lines.near(each * first.frequency, each * reach) for each in range(2, HARMONICS + 1)]
        others = [NO_LINE if line is NO_LINE or innocent.explains(line.frequency) else line for line in others]
        if max(line.amplitude for line in others) > _OUTGROWN * first.amplitude:
            continue
        # Less what a search of so many bins would find anyway, each surprise is exponential, and their sum is gamma.
        bins = 2 * reach / resolution
        total = sum(max(line.surprise - math.log(each * bins), 0.0) for each, line in enumerate(others, 2))
        yield max(by_chance, looks * (1 + total) * math.exp(-total)), (first, *others)
