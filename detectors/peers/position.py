"""A member's own part: where it stands, where it usually does, and how strongly it follows the common part."""

from detectors.core.compiled import Record, inlined_kernel
from detectors.peers.state import FIRST_ROUNDS, RIPE_ROUNDS, SMOOTHING
from detectors.robust import WILD, clip, median_of_three

_NOISE_MEMORY = 200  # rounds
_GAIN_SPREAD = 0.2  # among machines of one kind, before anything is known of them
_SIGNIFICANT = 3.0  # standard errors
_MOST_LOOKS = 10  # independent ones that a reference is trusted to hold, since weather and wander are both slow


@inlined_kernel
def own_share(member: Record, common: float) -> float:
    """Return what it adds to the common part, as one machine stands in the sun and another in the shade."""
    return float(member.gain * (common - member.common_mean))


@inlined_kernel
def follow(circle: Record, member: Record, common: float) -> None:
    share = own_share(member, common)
    distance = member.value - common - share
    if member.rounds == 0:
        member.last = member.before_last = distance
    middle, jump = median_of_three(distance, member.last, member.before_last), abs(distance - member.last)
    position, reach = member.position, WILD * member.noise + member.step
    lasting = min(abs(distance - position), abs(member.last - position), abs(member.before_last - position))
    member.before_last, member.last = member.last, distance
    member.rounds, member.is_compared, member.is_counted = member.rounds + 1, True, False
    if member.rounds <= FIRST_ROUNDS:
        member.position, member.home, member.common_mean, member.learned = middle, middle, common, 1
        member.noise = jump if member.rounds < FIRST_ROUNDS else min(jump, member.noise)
        return
    count = member.rounds - FIRST_ROUNDS + 1
    middle = clip(middle, position, max(reach, lasting))  # two wild readings move it little, and a third fully
    member.noise += (min(jump, reach) - member.noise) / min(count, _NOISE_MEMORY)
    member.change = (middle - position) * max(SMOOTHING, 1 / count)
    member.position += member.change
    if not member.is_settled and (not member.stage or count * SMOOTHING < 1):
        _learn(circle, member, common, middle + share)


@inlined_kernel
def _learn(circle: Record, member: Record, common: float, distance: float) -> None:
    """A heat wave multiplies the error of a gain, so it counts only if it, or those of its peers, stand out."""
    member.learned += 1
    weight, x, y = 1 / member.learned, common - member.common_mean, distance - member.home
    member.common_mean, member.home = member.common_mean + weight * x, member.home + weight * y
    member.common_variance = (1 - weight) * (member.common_variance + weight * x * x)
    member.covariance = (1 - weight) * (member.covariance + weight * x * y)
    member.wander += weight * ((member.position - member.home) ** 2 - member.wander)
    member.gain = 0.0
    if member.learned >= 2 * RIPE_ROUNDS and member.common_variance > 0 and member.covariance != 0:
        slope, looks = member.covariance / member.common_variance, min(member.learned / RIPE_ROUNDS, _MOST_LOOKS)
        doubt = member.wander / (looks * member.common_variance)  # the square of the slope's standard error
        significance = max(1 - (_SIGNIFICANT**2 * doubt / max(slope**2, circle.slopes**2)) ** 2, 0.0)
        member.slope, member.gain = slope, slope * significance / (1 + doubt / _GAIN_SPREAD**2)
