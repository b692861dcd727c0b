"""The bursts behind events, in a real browser."""

import json

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.support.browser import chromium, opened
from tests.support.bursts import BEARING, SPEED, WAVEFORM, life
from tests.support.commands import tailwatch

BURST = "document.querySelector('#burst').data"
NAME = "<b>drive</b> end"


def test_each_event_shows_its_own_burst_with_the_fault_frequencies_and_their_growth(tmp_path):
    messages, config = life(np.geomspace(1, 6, 20)), {"waveforms": [WAVEFORM], "bearings": [BEARING | {"name": NAME}]}
    (tmp_path / "motor.jsonl").write_text("".join(json.dumps(each) + "\n" for each in messages))
    (tmp_path / "config.yaml").write_text(json.dumps(config | {"kinds": ["defect"]}))
    flags = "--config", tmp_path / "config.yaml", "--report", tmp_path / "report.html", "--json"
    events = list(map(json.loads, tailwatch("replay", tmp_path / "motor.jsonl", *flags).stdout.splitlines()))
    assert len(events) > 1

    with chromium() as browser, opened(browser, tmp_path / "report.html") as page:
        expect(page.locator("#burst .legendtext").first).to_have_text(f"{NAME}: outer race, 170.3 Hz", timeout=60_000)
        for number, event in enumerate(events):
            samples = np.array(messages[event["source"]["offset"]]["x"])
            page.select_option("#burst-event", index=number)
            page.wait_for_function(f"() => Math.abs({BURST}[0].y[0] - {samples[0] - samples.mean()}) < 0.002")
            waveform, *_, outer, _, _, _, envelope = page.evaluate(BURST)
            assert waveform["y"] == pytest.approx(samples - samples.mean(), rel=0.01)
            assert outer["x"][::3] == pytest.approx(3.585 * SPEED / 60 * np.arange(1, 4), rel=0.001)
            assert envelope["x"][np.argmax(envelope["y"])] == pytest.approx(event["defect"]["frequency"], abs=2)
        titles = page.locator("#chart .annotation-text").all_text_contents()
        panel = titles.index(f"{NAME}: outer race")
        strikes, marks = page.evaluate("document.querySelector('#chart').data")[4 * panel + 2 : 4 * panel + 4]
        assert strikes["y"][-1] > 4 * strikes["y"][0]
        assert len(marks["y"]) == len(events)
