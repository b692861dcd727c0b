"""A compiled parser of JSON's numbers. It gives the very float that `float` would, or NaN where that is hard."""

import numpy as np

from detectors.core.compiled import fused_multiply_add, inlined_kernel
from detectors.core.table import Bytes

MISFIT = -1  # in place of a position

_PLUS, _MINUS, _POINT, _ZERO, _SMALL_E, _CAPITAL_E = b"+-.0eE"
_POWERS = np.array([float(10**exponent) for exponent in range(23)])  # those that a float holds exactly
_ROOMY = 9 * 10**17  # a whole number below this can take another digit
_TOO_LONG = 2**63 - 1
_DOUBT = 1e-9  # far more than the relative error of a correction


@inlined_kernel
def scan_number(data: Bytes, at: int) -> tuple[int, float]:
    """Return where the number at `at` stops, or MISFIT, and its value. Some byte must follow it."""
    negative = data[at] == _MINUS
    first = at + negative
    point, digits = _scan_digits(data, first, 0)
    if point == MISFIT or (data[first] == _ZERO and point > first + 1):
        return MISFIT, 0.0
    at, exponent = point, 0
    if data[at] == _POINT:
        at, digits = _scan_digits(data, at + 1, digits)
        exponent = point + 1 - at
    if at != MISFIT and (data[at] == _SMALL_E or data[at] == _CAPITAL_E):
        sign = data[at + 1]
        at, written = _scan_digits(data, at + 1 + (sign in (_PLUS, _MINUS)), 0)
        exponent += (-1 if sign == _MINUS else 1) * min(written, _ROOMY)
    if at == MISFIT or digits == _TOO_LONG or abs(exponent) >= len(_POWERS):
        return at, np.nan
    value = _scale(digits, exponent)
    return at, -value if negative and (digits or at > point) else value  # a whole number has no negative zero


@inlined_kernel
def is_whole(data: Bytes, start: int, stop: int) -> bool:
    """Tell whether a number has neither a point nor an exponent."""
    return _scan_digits(data, start + (data[start] == _MINUS), 0)[0] == stop


@inlined_kernel
def _scan_digits(data: Bytes, start: int, digits: int) -> tuple[int, int]:
    """Append one digit or more to `digits`."""
    at = start
    while True:
        digit = np.int64(data[np.uint64(at)]) - _ZERO
        if digit < 0 or digit > 9:
            return (at if at > start else MISFIT), digits
        digits = digits * 10 + int(digit) if digits < _ROOMY else _TOO_LONG
        at += 1


@inlined_kernel
def _scale(digits: int, exponent: int) -> float:
    """Return the float nearest to digits × 10^exponent, or NaN if two are nearly as near."""
    high, power = float(digits), float(_POWERS[abs(exponent)])
    low = float(digits - int(high))
    rough = high / power if exponent < 0 else high * power
    if low == 0 or exponent == 0:  # only one step has rounded
        return rough
    if exponent < 0:
        correction = (fused_multiply_add(-rough, power, high) + low) / power
    else:
        correction = fused_multiply_add(high, power, -rough) + low * power
    is_sure = rough + correction * (1 - _DOUBT) == rough + correction * (1 + _DOUBT)
    return rough + correction if is_sure else np.nan
