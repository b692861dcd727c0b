"""Compiles kernels ahead of use, so that no compiler holds up a member of a consumer group."""

import msgspec
import numpy as np

from consumer.config.settings import Config
from consumer.formats.stencil import Hole, Stencil
from consumer.model.readings import Readings
from consumer.pipeline.pipeline import Pipeline
from consumer.pipeline.quota import Quota
from detectors.core.detector import WEEK


def compile_kernels(config: Config) -> None:
    """Run a reading through each rule. Kernels that are cached on disk are only loaded."""
    Stencil.of([b"", b""], [Hole.WORD]).cut([b"warm"]).joined(0, b",")
    for rule in config.rules:
        only_rule = msgspec.structs.replace(rule, match="*", maintenance=(), counters=())
        pipeline = Pipeline(msgspec.structs.replace(config, rules=(only_rule,)), "", 0, Quota(1))
        channels = tuple({"value", *(name for detector in rule.detectors for name in detector.named_channels())})
        times, offsets = np.zeros(1), np.zeros(1, np.int64)
        pipeline.process(Readings.of_one_shape([b""], times, times, offsets, channels, np.ones((1, len(channels)))))
        pipeline.census()
        for step in (1, 2):
            pipeline.tick(step * (rule.expire_after + WEEK))
