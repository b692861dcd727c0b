"""The report in a real browser."""

import json
import sys

import numpy as np
import pytest
from playwright.sync_api import expect
from typer.testing import CliRunner

from consumer.cli import build_app
from consumer.demo.sample import write_sample
from consumer.errors import UsageError
from consumer.report import content
from tests.support.browser import chromium, opened

START = 1_700_000_000  # 2023-11-14 22:13:20
KEY = "</script><img src=x onerror=\"document.title='taken'\">"
CHANNEL = '<a href="x">flow</a> &amp; %{y} $x$'
CHART = "document.querySelector('#chart')"

expect.set_options(timeout=120_000)


@pytest.fixture(scope="module")
def browser():
    with chromium() as running:
        yield running


def replay(folder, text, *arguments):
    """Return the events, and leave their report in the folder."""
    (folder / "config.yaml").write_text("detectors: [kalman]\nkinds: [outlier]\nmin_deviation: 20\n")
    (folder / "data").write_text(text)
    command = ["replay", "--json", folder / "data", "--config", folder / "config.yaml", *arguments]
    done = CliRunner().invoke(build_app(["replay"]), list(map(str, command)), catch_exceptions=False)
    return [json.loads(line) for line in done.stdout.splitlines()]


def fleet(series, length, spikes):
    values = np.random.default_rng(1).normal(size=(length, series)).round(3)
    for number, second in spikes:
        values[second, number] = 50
    rows = (f"s{n},{START + t},{value}\n" for t, row in enumerate(values.tolist()) for n, value in enumerate(row))
    return "key,timestamp,flow\n" + "".join(rows)


def readings_drawn(page):
    return page.evaluate(f"{CHART}.data[2].y")


def test_a_series_with_its_band_evp_and_events_whose_names_stay_text(browser, tmp_path):
    values = np.random.default_rng(1).normal(size=600).tolist()
    values[400] = 50
    text = "".join(json.dumps({"key": KEY, "time": START + t, CHANNEL: each}) + "\n" for t, each in enumerate(values))
    [event] = replay(tmp_path, text, "--report", tmp_path / "report.html")
    assert replay(tmp_path, text) == [event]

    with opened(browser, tmp_path / "report.html", timezone_id="Asia/Tokyo") as page:
        low, high, reading, marks, evp, _ = page.evaluate(f"{CHART}.data")
        [channel], moment = event["channels"], "2023-11-14 22:20:00.000"
        assert reading["y"] == values
        assert (marks["x"], marks["y"]) == ([moment], [50])
        drawn = [trace["y"][trace["x"].index(moment)] for trace in (low, high, evp)]
        assert drawn == pytest.approx([channel["low"], channel["high"], event["evp"]], abs=0.01)

        cells = page.locator("#events td").all_text_contents()
        assert cells[:4] == ["2023-11-14 22:20:00", KEY, "Outlier", event["summary"]]
        assert page.text_content("#key") == page.text_content("#series b") == KEY
        assert page.text_content("#chart .annotation-text") == CHANNEL
        page.locator("#chart .point").first.hover(force=True)
        expect(page.locator("#chart .hovertext")).to_contain_text(event["summary"])
        assert (page.locator("img, a").count(), page.title()) == (0, "Tailwatch report")

        whole = page.evaluate(f"{CHART}.layout.xaxis.range")
        page.click("#events tr")
        page.wait_for_function(f"() => {CHART}.layout.xaxis.range[0].startsWith('2023-11-14 22:19:10')")
        page.click("#whole")
        page.wait_for_function(f"start => {CHART}.layout.xaxis.range[0] === start", arg=whole[0])

        box = page.locator("#chart .nsewdrag").first.bounding_box()
        page.mouse.move(box["x"] + 50, box["y"] + 50)
        page.mouse.down()
        page.mouse.move(box["x"] + 300, box["y"] + 50, steps=3)
        page.mouse.up()
        page.wait_for_function(f"() => {CHART}.layout.yaxis.range[1] < 10")  # the spike is out of view
        assert whole[0] < page.evaluate(f"{CHART}.layout.xaxis.range")[1] < moment


def test_a_worn_machine_shows_its_units_limit_health_and_mode(browser, tmp_path):
    write_sample(tmp_path / "pump.csv")
    header, *rows = (tmp_path / "pump.csv").read_text().splitlines()
    (tmp_path / "pump.csv").write_text("\n".join([f"{header},recipe", *(f"{row},<b>water" for row in rows)]))
    (tmp_path / "config.yaml").write_text(
        "running: speed > 500\nmode: recipe\ncontext: speed\nhealth: true\nkinds: [wear, limit]\n"
        "signals: {vibration: {unit: mm/s, high: 7.1, deadband: 3}}"
    )
    command = ["replay", tmp_path / "pump.csv", "--config", tmp_path / "config.yaml", "--report", tmp_path / "r.html"]
    CliRunner().invoke(build_app(["replay"]), list(map(str, command)), catch_exceptions=False)
    with opened(browser, tmp_path / "r.html") as page:
        titles = page.locator("#chart .annotation-text").all_text_contents()
        assert {"vibration (mm/s)", "health", "running", "mode"} <= set(titles)
        assert {"<b>water", "off", "running"} <= set(page.locator("#chart text").all_text_contents())
        assert [shape["y0"] for shape in page.evaluate(f"{CHART}.layout.shapes")] == [7.1]
        health, marks = (page.evaluate(f"{CHART}.data")[4 * titles.index("health") + at] for at in (2, 3))
        assert health["y"][0] > 0.9 > 0.5 > health["y"][-1]
        assert len(marks["x"]) == page.locator("#events tr:has-text('Wear')").count() > 1
        expect(page.locator("#events")).to_contain_text("above its warning limit of 7.1 mm/s (warning, mode <b>water)")


def test_a_million_readings_of_a_thousand_series(browser, tmp_path):
    spikes = [(777, 500), (777, 900), *((number, 700) for number in range(100, 300))]
    events = replay(tmp_path, fleet(1000, 1000, spikes), "--report", tmp_path / "report.html")
    assert len(events) == len(spikes)
    assert (tmp_path / "report.html").stat().st_size < 20e6

    with opened(browser, tmp_path / "report.html") as page:
        assert page.locator("#totals dd").all_text_contents() == ["1,000,000", "1,000", "202", "202"]
        assert page.text_content("#key") == "s777"
        assert len(drawn := readings_drawn(page)) < 600
        assert drawn.count(50) == 2
        assert page.locator("*").count() < 4000

        page.click("#more-events")
        page.click("#more-events")
        expect(page.locator("#events tr")).to_have_count(202)
        page.select_option("#order", "key")
        assert page.locator("#series b").all_text_contents()[:3] == ["s0", "s1", "s2"]
        page.fill("#search", "S299")
        expect(page.locator("#events tr")).to_have_count(1)
        page.click("#series button")
        page.wait_for_function(f"() => {CHART}.data[3].y.length === 1")
        assert (page.text_content("#key"), readings_drawn(page).count(50)) == ("s299", 1)


def test_series_beyond_the_room_for_charts_keep_their_events(browser, tmp_path, monkeypatch):
    monkeypatch.setattr(content, "MOST_LINES", 2)
    replay(tmp_path, fleet(3, 400, [(1, 300), (2, 300)]), "--report", tmp_path / "report.html")
    with opened(browser, tmp_path / "report.html") as page:
        assert page.text_content("#series-note") == "1 without events are left out."
        page.click("#events tr:has-text('s2')")
        expect(page.locator("#chart-note")).to_contain_text("No chart")


@pytest.mark.parametrize("text", ["a\n1\n", "time,a\n1,1e99\n1,-1e99\n"])
def test_next_to_nothing_still_makes_a_page(browser, tmp_path, text):
    replay(tmp_path, text, "--report", tmp_path / "report.html")
    with opened(browser, tmp_path / "report.html") as page:
        assert page.text_content("#events-note") == "No events."


def test_a_file_of_which_nothing_is_judged_fails_after_making_its_page(browser, tmp_path):
    with pytest.raises(UsageError, match="Almost nothing"):
        replay(tmp_path, "a\nnan\n", "--report", tmp_path / "report.html")
    with opened(browser, tmp_path / "report.html") as page:
        assert page.text_content("#events-note") == "No events."


def test_a_failure_leaves_the_last_report_and_no_litter(tmp_path):
    (report := tmp_path / "report.html").write_text("earlier")
    with pytest.raises(UsageError, match="empty"):
        replay(tmp_path, "", "--report", report)
    assert report.read_text() == "earlier"
    assert {path.name for path in tmp_path.iterdir()} == {"report.html", "data", "config.yaml"}


@pytest.mark.parametrize(("name", "message"), [("pump.csv", r"ends in \.html"), ("no/report.html", "cannot write")])
def test_a_bad_name_is_refused_before_the_work(tmp_path, name, message):
    with pytest.raises(UsageError, match=message):
        replay(tmp_path, "", "--report", tmp_path / name)


def test_without_plotly_the_message_names_the_extra(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "plotly", None)
    with pytest.raises(UsageError, match=r"pip install .\.\[report\]"):
        replay(tmp_path, "a\n1\n", "--report", tmp_path / "report.html")
