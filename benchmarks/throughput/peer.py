"""The peer: Quix Streams, with River's GaussianScorer and PageHinkley for each key. It runs in its own environment.

Usage: peer.py BROKERS TOPIC GROUP WARM_UP [STATE_FOLDER]. With a folder, it is exactly-once and stores its models.
"""

import pickle
import sys
from collections import defaultdict

from quixstreams import Application
from quixstreams.state.rocksdb import RocksDBOptions
from river.anomaly import GaussianScorer
from river.drift import PageHinkley

THRESHOLD = 0.999999  # so that it spends next to nothing on alerts


def main(brokers, topic, group, warm_up, state_folder=None):
    def new_models():
        return GaussianScorer(grace_period=int(warm_up)), PageHinkley(min_instances=int(warm_up))

    def judge(models, reading):
        scorer, drift = models
        value = reading["temperature"]
        score = scorer.score_one(None, value)
        scorer.learn_one(None, value)
        drift.update(value)
        if score > THRESHOLD or drift.drift_detected:
            return {"timestamp": reading["timestamp"], "score": score, "drift": drift.drift_detected}
        return None

    def judge_stored(reading, state):
        models = state.get("models") or new_models()
        alert = judge(models, reading)
        state.set("models", models)
        return alert

    storing = {
        "processing_guarantee": "exactly-once",
        "state_dir": state_folder,
        "rocksdb_options": RocksDBOptions(dumps=pickle.dumps, loads=pickle.loads),
    }
    app = Application(
        brokers,
        consumer_group=group,
        auto_offset_reset="earliest",
        consumer_extra_config={"fetch.queue.backoff.ms": 10},  # as the other contenders have
        **(storing if state_folder else {}),
    )
    readings, in_memory = app.dataframe(app.topic(topic)), defaultdict(new_models)
    if state_folder:
        alerts = readings.apply(judge_stored, stateful=True)
    else:
        alerts = readings.apply(lambda reading, key, _time, _headers: judge(in_memory[key], reading), metadata=True)
    alerts.filter(bool).to_topic(app.topic(f"{group}-alerts"))
    app.run()


if __name__ == "__main__":
    main(*sys.argv[1:])
