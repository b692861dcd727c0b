"""One soak: faults under load, then a clean run over the same input, and how the two differ."""

import sys
import time
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import NamedTuple

from benchmarks.soak.havoc import Havoc
from benchmarks.soak.machines import EVERY_STAGE, MachineLoad
from consumer.config.loader import load_config
from consumer.pipeline.warm import compile_kernels
from tests.support.cluster import Cluster
from tests.support.faults import faulty, load_no_snapshot
from tests.support.outcomes import Outcome, finish, published
from tests.support.topics import Site
from tests.support.workers import TAILWATCH, Workers

_PARTITIONS, _KEYS, _ROUNDS_PER_SECOND = 6, 24, 20
# Nodes fail over in 4 s, where Kafka's own 9 s would mostly be spent waiting.
QUICK_NODES = {"broker.heartbeat.interval.ms": 500, "broker.session.timeout.ms": 4000}
_FORGETFUL = faulty(load_no_snapshot)  # a soak that passes with this proves nothing


class Plan(NamedTuple):
    faults: list[str]
    seed: int
    detector: str
    restore: bool = True


class Findings(NamedTuple):
    messages: int
    soaked: Outcome
    clean: Outcome

    def differences(self) -> dict[str, int]:
        found, wanted = ({event["id"]: event for event in each.events} for each in (self.soaked, self.clean))
        series = self.soaked.states.keys() | self.clean.states.keys()
        return {
            "alerts lost": len(wanted.keys() - found.keys()),
            "alerts repeated": len(self.soaked.events) - len(found),
            "alerts changed": sum(event != wanted[name] for name, event in found.items() if name in wanted),
            "alerts added": len(found.keys() - wanted.keys()),
            "final states changed": sum(self.soaked.states.get(each) != self.clean.states.get(each) for each in series),
        }


def soak(cluster: Cluster, folder: Path, plan: Plan) -> Findings:
    site = Site(cluster.address, replicas=len(cluster.nodes))
    load = MachineLoad(site, _PARTITIONS, _KEYS, _ROUNDS_PER_SECOND, plan.seed)
    settings = EVERY_STAGE | {"detectors": [plan.detector]}
    with closing(Workers(site, folder)) as workers:
        compile_kernels(load_config(workers.write_config(**settings)))  # once, and not by three workers at a time
        start = partial(workers.start, {"auto.offset.reset": "earliest"}, **settings)
        havoc = Havoc(cluster, site, partial(start, program=(TAILWATCH,) if plan.restore else _FORGETFUL), plan.seed)
        with load:
            for number, fault in enumerate(plan.faults, 1):
                havoc.strike(fault)
                print(f"{time.strftime('%X')} {number}/{len(plan.faults)}: {fault}", file=sys.stderr)
            havoc.recover()
        # A worker that leaves during a rebalance may be unable to save, so the last word is a lone worker's.
        havoc.dismiss()
        last, alerts = start(), f"{site.name}-clean"
        undisturbed = start(group="clean-" + site.group, alerts_topic=alerts)
        finish(site, last)
        undisturbed.ready().until(lambda: site.lag(group="clean-" + site.group) == 0)
        undisturbed.stop()
    clean = published(site, "clean-" + site.group, alerts)
    return Findings(sum(site.ends(site.sensors).values()), published(site), clean)
