"""What is done with a model: weigh a reading against its components, and carry a belief forward."""

import math

from detectors.components.state import Fits, Model, Scratch, model_of
from detectors.core.compiled import Floats, Record, inlined_kernel
from detectors.core.scores import Scores
from detectors.f_distribution import ratio_limit
from detectors.mahalanobis import factorise, log_determinant, squared_distance
from detectors.novelty import set_band


@inlined_kernel
def weigh(model: Model, values: Floats, scratch: Scratch) -> None:
    """Fill in `squares`, `logs` and `ranks` for a reading that has all the model's channels."""
    for k in range(len(model.components)):
        scratch.squares[k] = squared_distance(model.factors[k], values, model.means[k], scratch.residuals)
        scratch.logs[k] = -(scratch.squares[k] + model.components[k].log_determinant) / 2
        scratch.ranks[k] = max(model.components[k].rank, 1)


@inlined_kernel
def weigh_present(model: Model, values: Floats, scratch: Scratch) -> bool:
    """Weigh a reading by the channels that it has. Return whether the model knows any of them."""
    if len(model.components) == 0:
        return False
    known = present = 0
    for c in range(len(values)):
        known += not math.isnan(model.means[0, c])
        present += not math.isnan(values[c] - model.means[0, c])
    if present == known:
        weigh(model, values, scratch)
    else:
        for k in range(len(model.components)):
            scratch.ranks[k] = max(factorise(model.covariances[k], values, model.means[k], scratch.factor), 1)
            scratch.squares[k] = squared_distance(scratch.factor, values, model.means[k], scratch.residuals)
            scratch.logs[k] = -(scratch.squares[k] + log_determinant(scratch.factor)) / 2
    return present > 0


@inlined_kernel
def predict(model: Model, belief: Floats, predicted: Floats) -> None:
    for j in range(len(model.components)):
        total = 0.0
        for i in range(len(model.components)):
            total += belief[i] * model.transitions[i, j]
        predicted[j] = total


@inlined_kernel
def observe(size: int, prior: Floats, logs: Floats, belief: Floats) -> float:
    """Apply Bayes' rule. Return the log of the evidence."""
    highest, total = logs[0], 0.0
    for k in range(1, size):
        highest = max(highest, logs[k])
    for k in range(size):
        belief[k] = prior[k] * math.exp(logs[k] - highest)
        total += belief[k]
    for k in range(size):
        belief[k] /= total
    return float(highest + math.log(total))


@inlined_kernel
def separation(shift: float, first: float, second: float) -> tuple[float, float]:
    """Return the parts of Bhattacharyya's distance that are due to a shift of the mean, and to two variances."""
    by_spread = 0.0 if first == second else math.log((first + second) / (2 * math.sqrt(first) * math.sqrt(second))) / 2
    return shift**2 / (first + second) / 4, by_spread


@inlined_kernel
def freedom(component: Record, degrees: float) -> float:
    """Return the second degrees of freedom of a component's F distribution."""
    return float(max(component.count - degrees, 1.0))


@inlined_kernel
def set_bands(model: Model, k: int, degrees: float, tail: float, scores: Scores, reading: int) -> None:
    """Give the range that a component's own readings leave with this probability."""
    component = model.components[k]
    limit = (component.count + 1) * ratio_limit(tail, degrees, freedom(component, degrees))
    for c in range(model.means.shape[1]):
        set_band(scores, reading, c, model.means[k, c], math.sqrt(limit * model.covariances[k, c, c]))


@inlined_kernel
def refactor(model: Model, k: int) -> None:
    model.components[k].rank = factorise(model.covariances[k], model.means[k], model.means[k], model.factors[k])
    model.components[k].log_determinant = log_determinant(model.factors[k])


@inlined_kernel
def copy_model(fits: Fits, row: int, source_slot: int, slot: int) -> None:
    size = fits.sizes[row, slot] = fits.sizes[row, source_slot]
    source, model = model_of(fits, row, source_slot), model_of(fits, row, slot)
    for k in range(size):
        model.components[k] = source.components[k]
        for j in range(size):
            model.transitions[k, j] = source.transitions[k, j]
        for c in range(model.means.shape[1]):
            model.means[k, c] = source.means[k, c]
            for j in range(c + 1):
                model.covariances[k, c, j] = source.covariances[k, c, j]
                model.factors[k, c, j] = source.factors[k, c, j]
