"""Starts a filter and its detector's memory afresh, when what they learned is of no more use."""

import numpy as np

from detectors.core.compiled import Records, inlined_kernel
from detectors.nlms.state import NlmsState


@inlined_kernel
def restart_outdated(state: NlmsState, row: int) -> None:
    for target in range(state.filters.shape[1]):
        if state.filters[row, target].outdated:
            _zero(state.filters[row, target : target + 1])
            _zero(state.histories[row, target : target + 1])
            _zero(state.channels[row, target])
            _zero(state.regressors[row, target])
            _zero(state.summaries[row, target])


@inlined_kernel
def _zero(records: Records) -> None:
    octets = records.view(np.uint8)
    for i in range(len(octets)):
        octets[i] = 0
