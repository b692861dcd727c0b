"""Compiles kernels ahead of use, so that no compiler holds up a member of a consumer group."""

import numpy as np
from msgspec.structs import replace

from consumer.config.asset import Asset
from consumer.config.durations import Duration
from consumer.config.rule import Rule
from consumer.config.settings import Config
from consumer.config.signal import Signal
from consumer.formats.fast.scanner import Scanner, Slot
from consumer.model.readings import Readings
from consumer.pipeline.join.joined import JoinedPipeline
from consumer.pipeline.join.parcel import Parcel, Progress
from consumer.pipeline.join.router import Router
from consumer.pipeline.pipeline import Pipeline
from consumer.state.quota import Quota
from detectors.core.detector import WEEK


def compile_kernels(config: Config) -> None:
    """Run a reading through each rule. Kernels that are cached on disk are only loaded."""
    if config.joins:
        _compile_join(config)
    keys = Scanner.of([b"", b""], [Slot.WORD]).scan([b"warm"]).spelled([0], b",")
    for rule in config.rules:
        named = (name for detector in rule.detectors for name in detector.named_channels())
        channels = tuple({"value", "load", *named})
        pipeline = Pipeline(_with_only(config, warming := _reaching_every_stage(rule)), "", 0, Quota(1))
        times, offsets = np.zeros(1), np.zeros(1, np.int64)
        pipeline.process(Readings.of_one_shape(keys, times, times, offsets, channels, np.ones((1, len(channels)))))
        pipeline.census()
        pipeline.concerns()
        pipeline.status("warm")
        pipeline.tick(rule.expire_after + WEEK)
        pipeline.reconfigure(_with_only(config, replace(warming, expire_after=rule.expire_after / 2)))
        pipeline.tick(2 * (rule.expire_after + WEEK))


def _compile_join(config: Config) -> None:
    asset = Asset(tags="{asset}", every=Duration(1))
    config = replace(config, assets=(asset,), rules=(_reaching_every_stage(config.rules[-1]),))
    times, router = np.ones(1), Router(config, 1, Progress())
    readings = Readings.of_one_shape([b"warm"], times, times, np.zeros(1, np.int64), ("value",), np.ones((1, 1)))
    [(_, load)] = router.split(readings, 1.0)[1]
    joined = JoinedPipeline.alone(config)
    list(joined.receive([Parcel(topic="", partition=0, progress=router.progress).holding(load)]))


def _with_only(config: Config, rule: Rule) -> Config:
    return replace(config, rules=(rule,))


def _reaching_every_stage(rule: Rule) -> Rule:
    """Return a rule with the same stages and detectors, under which no stage drops a reading of ones."""
    everything = Signal(valid=(0.0, 4.0), period=4.0, high=2.0)
    return replace(
        rule,
        match="*",
        maintenance=(),
        counters=(),
        signals={"*": everything} if rule.signals else {},
        running=rule.running and "value > 0",
        mode=rule.mode and ("recipe",),
        context=rule.context and ("load",),
    )
