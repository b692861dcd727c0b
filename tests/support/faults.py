"""The real command with one fault armed, for moments that a signal from outside would seldom hit.

Each fault returns what it does at which points. One that comes and goes is on while its switch, a file, exists.
"""

import os
import signal
import sys
import time
from contextlib import ExitStack
from pathlib import Path

from consumer.cli import main
from consumer.formats.format import RetryLaterError
from consumer.kafka import fault_points
from consumer.kafka.native import librdkafka
from consumer.state import scheduler


def faulty(fault, switch="", also=()):
    """Return the program to start a worker with."""
    return [sys.executable, "-m", "tests.support.faults", " ".join(each.__name__ for each in (fault, *also)), switch]


def _crash():
    os.kill(os.getpid(), signal.SIGKILL)


def _alerting(works):
    return any(work.output.events for work in works)


def _crash_if_alerting(works):
    if _alerting(works):
        _crash()


def _crash_if_saving(works):
    if any(work.snapshots for work in works):
        _crash()


def _before_committing_an_alert(act):
    """The brokers then hold alerts, their snapshots and the offsets, in an open transaction."""

    def fault(works, producer):
        if _alerting(works):
            producer.flush()
            act()

    return {fault_points.BEFORE_COMMIT: fault}


def crash_before_committing_an_alert(_switch):
    return _before_committing_an_alert(_crash)


def stall_before_committing_an_alert(switch):
    def stall():
        print("Stalling", flush=True)
        while switch.exists():
            time.sleep(0.01)

    return _before_committing_an_alert(stall)


def crash_after_committing_an_alert(_switch):
    return {fault_points.AFTER_COMMIT: _crash_if_alerting}


def _crash_if_answering(works, producer=None):
    if any(work.output.for_operators and work.output.for_operators.paperwork.answers for work in works):
        if producer is not None:
            producer.flush()
        _crash()


def crash_before_committing_an_answer(_switch):
    return {fault_points.BEFORE_COMMIT: _crash_if_answering}


def crash_after_committing_an_answer(_switch):
    return {fault_points.AFTER_COMMIT: _crash_if_answering}


def crash_once_alerts_have_landed(_switch):
    return {fault_points.AFTER_OUTPUT: _crash_if_alerting}


def crash_once_state_has_landed(_switch):
    return {fault_points.AFTER_STATE: _crash_if_saving}


def crash_while_catching_up(_switch):
    return {fault_points.AFTER_CATCH_UP: _crash}


def crash_after_a_first_snapshot(_switch):
    """Each transaction has room for one."""
    scheduler.ROOM = 500
    return {fault_points.AFTER_COMMIT: _crash_if_saving}


def load_no_snapshot(_switch):
    return {fault_points.LOADED_SNAPSHOTS: lambda _snapshots: []}


def never_finish_restoring_the_first_partition(switch):
    def stuck(partition_id):
        if skip := partition_id.partition == 0 and switch.exists():
            time.sleep(0.01)
        return skip

    return {fault_points.LOAD: stuck}


def never_hear_of_an_eviction(switch):
    known = None

    def last_known(group_metadata):
        nonlocal known
        if not switch.exists():
            known = group_metadata
        return known

    return {fault_points.GROUP_POLL: switch.exists, fault_points.GROUP_METADATA: last_known}


def find_no_registry_for_the_key_held(switch):
    def refuse(messages):
        if switch.exists() and b"held" in messages.keys:
            print(f"Tried at {time.monotonic()}", flush=True)
            raise RetryLaterError("the registry does not answer")

    return {fault_points.BEFORE_DECODE: refuse}


def find_another_librdkafka(_switch):
    """So that the worker fetches through confluent-kafka."""
    librdkafka.VERSIONS = range(0)
    return {}


if __name__ == "__main__":
    with ExitStack() as stack:
        names, switch = sys.argv.pop(1).split(), Path(sys.argv.pop(1))
        for point, fault in (pair for name in names for pair in globals()[name](switch).items()):
            stack.enter_context(point.armed(fault))
        main()
