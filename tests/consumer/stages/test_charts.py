import json

import numpy as np
import pytest

from consumer.model.views import NO_MODE, OFF
from tests.support.bursts import BEARING, SPEED, WAVEFORM, life
from tests.support.decoding import batch, decoder_for
from tests.support.rows import START, Row, config_of, noise, pipeline_of, readings_of, rows_of

ON = "incidents_topic: incidents\n"


def test_a_growing_fleet_keeps_each_machines_latest_readings_in_order():
    pipeline, values = pipeline_of(ON), noise(3000)
    pipeline.process(readings_of(rows_of("pump", values)))
    assert pipeline.views.machine("pump").chart.tracks[0].values == pytest.approx(values[-2048:], abs=1e-6)
    pipeline.process(readings_of([Row(f"fan-{each}", 180_000, {"value": 1.0}) for each in range(5000)], 3000))
    assert pipeline.views.machine("pump").chart.tracks[0].values == pytest.approx(values[-128:], abs=1e-6)
    assert pipeline.views.machine("fan-4999").chart.times == [START + 180_000]


def test_the_trend_of_health_covers_the_whole_life_and_is_stored():
    settings = ON + "health: {reference: 500}"
    pipeline, restored = pipeline_of(settings), pipeline_of(settings)
    pipeline.process(readings_of(rows_of("pump", noise(20_000) + np.maximum(np.arange(20_000) - 10_000, 0) / 500)))
    restored.restore(pipeline.snapshots(1.0))
    times, health = np.transpose(restored.views.machine("pump").chart.health)
    assert (times[0] - START) / 60 < 1500
    assert times[-1] == START + 19_999 * 60
    assert np.diff(times).max() < np.ptp(times) / 20
    assert health[len(health) // 3] > 0.9 > 0.3 > health[-1]


def test_a_stop_is_drawn_as_a_mode():
    pipeline = pipeline_of(ON + "running: speed > 1")
    pipeline.process(readings_of(rows_of("pump", {"speed": np.array([5.0, 0.0, 5.0]), "oil": noise(3)})))
    assert pipeline.views.machine("pump").chart.modes == [NO_MODE, OFF, NO_MODE]


def test_the_last_burst_is_drawn_with_its_fault_frequencies():
    [waveform] = config_of(f"waveforms: [{json.dumps(WAVEFORM)}]\ninputs: [a]").inputs[0].waveforms
    pipeline = pipeline_of(ON + f"bearings: [{json.dumps(BEARING)}]")
    pipeline.process(decoder_for(waveforms=(waveform,)).decode(batch(life([0, 4]))).readings)
    _, envelope = pipeline.views.machine("k").chart.spectra
    outer_race = envelope.faults["drive end: outer race"][0]
    assert outer_race == pytest.approx(3.585 * SPEED / 60, rel=0.01)
    assert envelope.frequencies[np.argmax(envelope.amplitudes)] == pytest.approx(outer_race, rel=0.03)
