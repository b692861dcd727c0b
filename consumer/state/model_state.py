"""State that is a list of models, each with arrays of its own, and with a copy for each mode if it needs one."""

import hashlib
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import msgspec
import numpy as np
from msgspec.structs import replace

from consumer.model.readings import MOST_MODES, Channels
from consumer.state.row_pool import RowPool
from consumer.state.rows import rows_as_bytes
from consumer.state.section import NewerStateError, Section
from detectors.core.compiled import Integers
from detectors.core.detector import State
from detectors.core.table import clear_rows, grow, load_rows, row_size, save_rows


class Identity(msgspec.Struct, frozen=True, array_like=True):
    """Saved state suits a model with the same identity. Part of the stored format, and of events' ids."""

    detector: str
    fingerprint: bytes
    forms: Channels  # of its channels
    twin: int = 0  # tells apart the detectors of one rule that differ only in tunable settings


class SavedModel(msgspec.Struct, array_like=True, gc=False):
    identity: Identity
    version: int
    state: bytes
    mode: int = 0


@dataclass(frozen=True, slots=True)
class Model:
    identity: Identity
    arrays: State  # with a row for each slot
    version: int = 1
    upgrade: Callable[[int, bytes], bytes | None] = lambda _version, _state: None  # from an earlier version
    widen: Callable[[Channels, bytes], bytes | None] | None = None  # from the same settings and other forms

    def check_version(self, saved: SavedModel) -> None:
        if saved.identity.detector == self.identity.detector and saved.version > self.version:
            raise NewerStateError(f"the {self.identity.detector} detector's state", saved.version, self.version)

    def state_in(self, saved: SavedModel) -> bytes | None:
        """Return the saved state in today's version, if this model can go on from it."""
        self.check_version(saved)
        is_narrower = saved.identity != self.identity
        if is_narrower and not (self.widen and replace(saved.identity, forms=self.identity.forms) == self.identity):
            return None
        state = saved.state if saved.version == self.version else self.upgrade(saved.version, saved.state)
        return self.widen(saved.identity.forms, state) if is_narrower and self.widen and state else state


def settings_identity(stage: str, settings: object, forms: Channels = ()) -> Identity:
    """Return the identity of a stage's own model, which starts again when these settings or channels change."""
    return Identity(stage, hashlib.blake2b(msgspec.msgpack.encode(settings), digest_size=8).digest(), forms)


def model_section(name: str) -> Section:
    """Return the section of a `ModelState`."""
    return Section(name, list[SavedModel], fits=lambda body, _: all(0 <= saved.mode < MOST_MODES for saved in body))


class ModelState:
    """A series takes a slot, which is a row of every model's arrays, for each mode that it has been in."""

    def __init__(self, models: Sequence[Model], by_mode: bool = False, learns: bool = True) -> None:
        """Models that only follow the readings, and learn nothing, are no loss when their settings change."""
        self._models = models
        self._by_mode = by_mode
        self._learns = learns
        self._pool = RowPool()
        self._slots = np.zeros((1, MOST_MODES if by_mode else 0), np.int64)  # counted from 1, so that 0 is none

    @cached_property
    def _sizes(self) -> list[int]:
        return [row_size(model.arrays) for model in self._models]

    def slots(self, rows: Integers, modes: Integers | None) -> Integers:
        """Return the slot of each row in its mode. The models' arrays may grow."""
        if not self._by_mode or modes is None:
            return rows
        if (new := self._slots[rows, modes] == 0).any():
            for row, mode in dict.fromkeys(zip(rows[new].tolist(), modes[new].tolist(), strict=True)):
                self._slots[row, mode] = self._pool.take() + 1
            self._grow_models(self._pool.extent)
        return self._slots[rows, modes] - 1

    def held(self, rows: Integers) -> tuple[Integers, Integers, Integers]:
        """Return the slots that these rows have: each one's position in `rows`, its mode and its number."""
        if not self._by_mode:
            return np.arange(len(rows)), np.zeros_like(rows), rows
        positions, modes = np.nonzero(self._slots[rows])
        return positions, modes, self._slots[rows[positions], modes] - 1

    def grow(self, rows: int) -> None:
        if self._by_mode:
            grow((self._slots,), rows)
        else:
            self._grow_models(rows)

    def drop(self, rows: Integers) -> None:
        _, _, slots = self.held(rows)
        for model in self._models:
            clear_rows(model.arrays, slots)
        if self._by_mode:
            self._pool.give_back(slots)
            self._slots[rows] = 0

    def save(self, rows: Integers) -> list[list[SavedModel]]:
        positions, modes, slots = self.held(rows)
        bodies: list[list[SavedModel]] = [[] for _ in rows]
        for model in self._models:
            states = rows_as_bytes(save_rows(model.arrays, slots))
            for position, mode, state in zip(positions.tolist(), modes.tolist(), states, strict=True):
                bodies[position].append(SavedModel(model.identity, model.version, state, mode))
        return bodies

    def load(self, rows: Integers, bodies: Sequence[list[SavedModel]]) -> list[int]:
        unused = np.array([len(body) for body in bodies], np.int64)
        # A series may have a model for each of a thousand channels, so none looks through all the others' states.
        by_forms: defaultdict[Channels, list[tuple[int, SavedModel]]] = defaultdict(list)
        newest: dict[str, SavedModel] = {}
        every = [(position, saved) for position, body in enumerate(bodies) for saved in body]
        for position, saved in every:
            by_forms[saved.identity.forms].append((position, saved))
            if saved.version > newest.setdefault(saved.identity.detector, saved).version:
                newest[saved.identity.detector] = saved
        for model, size in zip(self._models, self._sizes, strict=True):
            if model.identity.detector in newest:
                model.check_version(newest[model.identity.detector])
            suiting = {
                (position, saved.mode): state
                for position, saved in (every if model.widen else by_forms.get(model.identity.forms, ()))
                if (state := model.state_in(saved)) and len(state) == size
            }
            if not suiting:
                continue
            positions, modes = np.array(list(suiting), np.int64).reshape(-1, 2).T
            states = np.frombuffer(b"".join(suiting.values()), np.uint8).reshape(len(suiting), size)
            load_rows(model.arrays, self.slots(rows[positions], modes), states)
            np.subtract.at(unused, positions, 1)
        lost: list[int] = rows[unused > 0].tolist()
        return lost if self._learns else []

    def sizes(self, rows: Integers) -> Integers | int:
        return sum(self._sizes) * (np.count_nonzero(self._slots[rows], axis=1) if self._by_mode else 1)

    def _grow_models(self, slots: int) -> None:
        for model in self._models:
            grow(model.arrays, slots)
