"""Every registered detector is a full member of the service."""

import numpy as np

from detectors.core.registry import detector_types
from tests.support.feeds import START
from tests.support.outcomes import assert_same_as_a_clean_run, finish

TYPES = list(detector_types())
LEARNED, SPIKE, STEP, LENGTH = 1500, 1505, 1600, 1700


def test_each_alone_and_all_on_one_key_alert_just_after_a_restart(site, workers):
    levels = np.random.default_rng(0).normal(size=LENGTH)
    levels[SPIKE] += 60
    levels[STEP:] += 30
    watched = {name: [name] for name in TYPES} | {"all": TYPES}
    rules = [{"match": key, "detectors": [{"type": name} for name in names]} for key, names in watched.items()]
    pairs = {(key, name) for key, names in watched.items() for name in names}

    def messages(first, end):
        return [(key, {"timestamp": START + at, "level": levels[at]}) for at in range(first, end) for key in watched]

    site.prepare()
    finish(site, workers.start_and_feed(messages(0, LEARNED), rules=rules, silent_after="1d"))
    assert site.unsaved() == 0, "The state topic alone must carry the models"

    second = workers.start_and_feed(messages(LEARNED, LENGTH), rules=rules, silent_after="1d")
    second.until(
        lambda: {pair for pair, evp in second.metric("evp", "key", "detector").items() if evp >= 0.95} == pairs
    )
    assert second.metric("series_restarts_total") == 0
    assert_same_as_a_clean_run(site, second)

    # No detector warms up from nothing in the readings between the restart and the spike.
    at_spike = [each for each in site.events() if SPIKE <= each["source"]["offset"] // len(watched) < SPIKE + 20]
    assert {(each["key"], each["detector"]) for each in at_spike} == pairs
