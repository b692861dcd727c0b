"""The real command with one fault built in, for moments that a signal from outside would seldom hit.

A fault that comes and goes is on while its switch, a file, exists.
"""

import os
import signal
import sys
import time
from pathlib import Path


def faulty(fault, switch=""):
    """Return the program to start a worker with."""
    return [sys.executable, "-m", "tests.support.faults", fault.__name__, switch]


def _wrap(owner, name):
    def replace_with(wrapper):
        original = getattr(owner, name)
        setattr(owner, name, lambda *arguments: wrapper(original, *arguments))

    return replace_with


def _crash():
    os.kill(os.getpid(), signal.SIGKILL)


def _before_offsets_are_committed(act):
    """The transaction then holds alerts, their snapshots and the offsets."""
    from consumer.kafka.publisher import Publisher

    @_wrap(Publisher, "commit")
    def _(commit, publisher, works, credentials):
        publisher.alerting = any(work.output.events for work in works)
        return commit(publisher, works, credentials)

    @_wrap(Publisher, "_persist")
    def _(persist, publisher, call):
        if publisher.alerting and call.__name__ == "commit_transaction":
            publisher._producer.flush()
            act()
        persist(publisher, call)


def crash_before_committing_an_alert(_switch):
    _before_offsets_are_committed(_crash)


def stall_before_committing_an_alert(switch):
    def stall():
        print("Stalling", flush=True)
        while switch.exists():
            time.sleep(0.01)

    _before_offsets_are_committed(stall)


def crash_after_committing_an_alert(_switch):
    from consumer.kafka.publisher import Publisher

    @_wrap(Publisher, "commit")
    def _(commit, publisher, works, credentials):
        result = commit(publisher, works, credentials)
        return _crash() if result.error is None and any(work.output.events for work in works) else result


def _crash_in_plain_delivery(step):
    from consumer.kafka.plain_publisher import PlainPublisher

    @_wrap(PlainPublisher, "_deliver")
    def _(deliver, publisher, records):
        records = list(records)
        deliver(publisher, records)
        if any(record.topic.endswith(step) for record in records):
            _crash()


def crash_once_alerts_have_landed(_switch):
    _crash_in_plain_delivery("-alerts")


def crash_once_state_has_landed(_switch):
    _crash_in_plain_delivery("-state")


def crash_while_catching_up(_switch):
    from consumer.pipeline.pipeline import Pipeline

    _wrap(Pipeline, "catch_up")(lambda catch_up, *arguments: catch_up(*arguments) or _crash())


def crash_after_a_first_snapshot(_switch):
    """Each transaction has room for one."""
    from consumer.kafka.publisher import Publisher
    from consumer.pipeline import schedule

    schedule.ROOM = 500

    @_wrap(Publisher, "commit")
    def _(commit, publisher, works, credentials):
        result = commit(publisher, works, credentials)
        return _crash() if result.error is None and any(work.snapshots for work in works) else result


def never_finish_restoring_the_first_partition(switch):
    from consumer.kafka.partition import Partition

    @_wrap(Partition, "load_some")
    def _(load_some, partition):
        return time.sleep(0.01) if partition.place.partition == 0 and switch.exists() else load_some(partition)


def never_hear_of_an_eviction(switch):
    from consumer.kafka.membership import Membership

    known = {}

    @_wrap(Membership, "credentials")
    def _(credentials, membership):
        if not switch.exists():
            known["credentials"] = credentials(membership)
        return known["credentials"]

    _wrap(Membership, "poll")(lambda poll, membership: switch.exists() or poll(membership))


def find_no_registry_for_the_key_held(switch):
    from consumer.formats.decoder import Decoder
    from consumer.formats.format import RetryLaterError

    @_wrap(Decoder, "decode")
    def _(decode, decoder, messages):
        if switch.exists() and b"held" in messages.keys:
            print(f"Tried at {time.monotonic()}", flush=True)
            raise RetryLaterError("the registry does not answer")
        return decode(decoder, messages)


if __name__ == "__main__":
    from consumer.cli import main

    globals()[sys.argv.pop(1)](Path(sys.argv.pop(1)))
    main()
