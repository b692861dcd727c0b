"""The console in real Chromium, between a real broker and real workers."""

import csv
import io
import json
import os
import signal
from contextlib import closing

import jsonschema
import pytest
from playwright.sync_api import expect

from tests.support.broker import Broker
from tests.support.browser import chromium
from tests.support.commands import tailwatch
from tests.support.console import running_console, visiting
from tests.support.feeds import stepping
from tests.support.topics import TIMEOUT, Site
from tests.support.workers import STATIC, Workers

KEY = '=1+1<img src=x onerror="document.title=1">&?#/é'
CHANNEL = '<a href="https://example.com">%{x}</a>'
NOTE = "@SUM(A1)<script>throw 1</script>"
TOKEN, VIEWER_TOKEN = "an-operators-token", "a-mere-viewers-token"

expect.set_options(timeout=TIMEOUT * 1000)


@pytest.fixture(scope="module")
def browser():
    with chromium() as started:
        yield started


def settings(site):
    return {"silent_after": "1d", "incidents_topic": f"{site.name}-incidents", "health": {"reference": 200}}


@pytest.fixture(scope="module")
def console(broker, tmp_path_factory):
    """Of a plant with one healthy pump, and one failed machine whose every name is hostile."""
    site = Site(broker.address)
    site.prepare(2)
    hostile = [(key, {"timestamp": each["timestamp"], CHANNEL: each["level"]}) for key, each in stepping([KEY])]
    with closing(Workers(site, tmp_path_factory.mktemp("console"))) as workers:
        worker = workers.start_and_feed(hostile + stepping(["pump-1"], 400), **settings(site))
        with running_console(worker.config) as running:
            running.config = worker.config
            [running.incident] = running.current().get("incidents")["incidents"]
            running.until(lambda: running.get("fleet")["total"] == 2)
            yield running


def test_a_fault_becomes_an_incident_whose_acknowledgement_survives_a_kill_and_is_closed(site, workers, browser):
    site.prepare()
    messages = stepping(["pump-7"])
    worker = workers.start_and_feed(messages[:450], STATIC, **settings(site))
    with running_console(worker.config) as console, visiting(browser, f"{console.url}/?view=incidents") as page:
        expect(page.get_by_text("No open incidents")).to_be_visible()
        site.produce(messages[450:])
        worker.until(lambda: site.lag() == 0)
        row = page.locator("article", has_text="pump-7")
        expect(row).to_contain_text("Critical")

        page.keyboard.press("j")
        page.keyboard.press("a")
        page.get_by_label("Your name").fill("Ana")
        page.keyboard.press("Enter")
        expect(row.locator(".state")).to_have_text("Acknowledged")

        worker.kill()
        expect(page.get_by_role("alert")).to_contain_text("No worker answers")
        worker = workers.start(STATIC, **settings(site)).ready()
        worker.until(lambda: worker.metric("incident", "key", "state") == {("pump-7", "acknowledged"): 1})
        page.reload()
        expect(row.locator(".state")).to_have_text("Acknowledged")

        row.get_by_role("link", name="pump-7").click()
        page.get_by_role("button", name="Close").click()
        page.get_by_label("Repaired").check()
        page.get_by_label("Note").fill("New bearing")
        page.get_by_role("button", name="Close and teach").click()
        expect(page.locator(".history")).to_contain_text("By Ana, as repairedNew bearing")
        expect(page.locator(".tiles")).to_contain_text("Learning")
        page.get_by_role("link", name="Incidents").click()
        expect(page.get_by_text("No open incidents")).to_be_visible()
        worker.until(lambda: worker.metric("incident") == 0)


@pytest.mark.parametrize(
    "options", [{}, {"viewport": {"width": 360, "height": 700}, "color_scheme": "dark"}], ids=["desk", "phone"]
)
def test_every_view_shows_names_as_text_and_fits_the_screen(console, browser, options):
    assert console.post(f"incidents/{console.incident['id']}/ack", note=NOTE)[0] == 200

    def check(page):
        expect(page.locator("main")).to_contain_text(KEY)
        assert page.locator("main img, main script, main a[href^=http], main svg a").count() == 0
        assert page.evaluate("document.documentElement.scrollWidth <= document.documentElement.clientWidth")

    with visiting(browser, console.url, **options) as page:
        expect(page.locator("td.key")).to_have_text([KEY, "pump-1"])
        check(page)
        page.get_by_role("link", name=KEY).click()
        expect(page.locator(".annotation-text").first).to_have_text(CHANNEL)
        expect(page.locator("q").first).to_have_text(NOTE)
        check(page)
        for view, sign in (("Incidents", "article"), ("Alarm load", ".main-svg")):
            page.get_by_role("link", name=view).click()
            page.wait_for_selector(sign)
            check(page)
        page.get_by_role("link", name="Fleet").click()
        page.wait_for_selector("table.fleet")
        page.keyboard.press("/")
        page.keyboard.type("PUMP")
        expect(page.locator("td.key")).to_have_text(["pump-1"])


def test_an_export_holds_no_formula(console, browser):
    assert console.post(f"incidents/{console.incident['id']}/ack", by="-1", note=NOTE)[0] == 200
    with visiting(browser, f"{console.url}/?view=incidents") as page:
        with page.expect_download() as download:
            page.get_by_role("button", name="Export CSV").click()
        [row] = csv.DictReader(io.StringIO(download.value.path().read_text("utf-8-sig")))
    assert (row["key"], row["channel"]) == (f"'{KEY}", CHANNEL)
    assert row["notes"].endswith(f"'-1: {NOTE}")


def test_the_machine_has_its_readings_band_evp_and_health(console):
    page = console.get("machine", key=KEY)
    chart, [track] = page["chart"], page["chart"]["tracks"]
    assert track["values"] == pytest.approx([each["level"] for _, each in stepping([KEY])], abs=1e-5)
    assert track["low"][499] < track["values"][499] < track["high"][499] < track["values"][500]
    assert chart["evp"][500] > 0.99 > chart["evp"][499]
    assert chart["health"][0][1] > 0.9 > 0.2 > chart["health"][-1][1]


def test_every_reply_is_as_the_openapi_description_says(console):
    description, id = console.get("openapi.json"), console.incident["id"]
    replies = {
        ("get", f"/api/{route}"): console.get(route, key=KEY)
        for route in ("status", "incidents", "fleet", "machine", "load")
    }
    replies["get", "/api/incidents/{id}"] = console.get(f"incidents/{id}")
    replies["post", "/api/incidents/{id}/{action}"] = console.post(f"incidents/{id}/ack")[1]
    for (method, path), reply in replies.items():
        schema = description["paths"][path][method]["responses"]["200"]["content"]["application/json"]["schema"]
        jsonschema.validate(reply, schema | {"components": description["components"]})
        with pytest.raises(jsonschema.ValidationError):
            jsonschema.validate({}, schema | {"components": description["components"]})


@pytest.mark.parametrize(
    ("route", "body", "headers", "status", "words"),
    [
        ("f00/ack", {"by": "ana"}, {}, 404, "There is no incident f00."),
        ("{id}/ack", {}, {}, 400, "needs the name"),
        ("{id}/close", {"by": "ana"}, {}, 400, "close needs a cause"),
        ("{id}/close", {"by": "ana", "cause": "luck"}, {}, 400, "'luck'"),
        ("{id}/shelve", {"by": "ana", "for": "8"}, {}, 400, "with its unit"),
        ("{id}/shelve", {"by": "ana", "for": "1y"}, {}, 400, "at most 90 d"),
        ("{id}/ack", {"by": "ana", "note": "x" * 2001}, {}, 400, "2000 characters"),
        ("{id}/ack", b'{"by": "\xff"}', {}, 400, "Cannot read the action"),
        ("{id}/ack", b" " * 70_000, {}, 413, "65536 bytes"),
        ("{id}/forget", {"by": "ana"}, {}, 400, "'ack', 'shelve' or 'close'"),
        ("{id}/ack", {"by": "ana"}, {"Content-Type": "text/plain"}, 415, "application/json"),
        ("{id}/ack", {"by": "ana"}, {"Origin": "https://example.com"}, 403, "Another site"),
        ("{id}/ack", {"by": "ana"}, {"Sec-Fetch-Site": "same-site"}, 403, "Another site"),
        ("{id}/ack", {"by": "ana"}, {"Host": "example.com"}, 403, "as localhost"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_wrong_or_forged_action_is_refused_with_its_cause(console, route, body, headers, status, words):
    before = console.get(f"incidents/{console.incident['id']}")
    found, text = console.request(f"/api/incidents/{route.format(**console.incident)}", body, headers)
    assert (found, words in json.loads(text)["message"]) == (status, True), text
    assert console.get(f"incidents/{console.incident['id']}") == before


def test_tokens_and_a_sign_in_proxy_decide_who_looks_and_who_acts(console, browser):
    tokens = {"TAILWATCH_CONSOLE_TOKEN": TOKEN, "TAILWATCH_CONSOLE_VIEWER_TOKEN": VIEWER_TOKEN}
    ack, flags = f"/api/incidents/{console.incident['id']}/ack", ("--trusted-proxy", "127.0.0.1", "--operator", "*@ops")
    with running_console(console.config, *flags, environment=tokens) as guarded:
        with visiting(browser, f"{guarded.url}/?view=incidents") as page:
            for token in ("a-guess", VIEWER_TOKEN):
                page.get_by_label("Token").fill(token)
                page.keyboard.press("Enter")
                expect(page.locator("body")).to_contain_text("View only" if token == VIEWER_TOKEN else "not accepted")
            expect(page.locator("article")).to_contain_text(KEY)
            assert page.locator("article button").count() == 0
        for path in console.get("openapi.json")["paths"]:
            assert guarded.request(path, {} if "{action}" in path else None)[0] == 401, path
        for headers, status in (
            ({"Authorization": f"Bearer {VIEWER_TOKEN}"}, 403),
            ({"X-Forwarded-User": "bo@sales"}, 403),
            ({"Authorization": f"Bearer {TOKEN}"}, 200),
            ({"X-Forwarded-User": "cy@ops"}, 200),
        ):
            assert guarded.request(ack, {"by": "ana"}, headers)[0] == status
    console.until(lambda: [each["by"] for each in console.get(ack[5:-4])["actions"]][-2:] == ["ana", "cy@ops"])


def test_it_refuses_to_start_unguarded_beyond_loopback():
    assert "Set TAILWATCH_CONSOLE_TOKEN" in tailwatch("console", "--host", "0.0.0.0", status=2).stderr


def test_while_kafka_is_away_the_view_is_stale_and_takes_no_action(tmp_path, browser):
    with Broker(tmp_path / "kafka") as broker:
        site = Site(broker.address)
        site.prepare()
        with closing(Workers(site, tmp_path)) as workers:
            config = workers.start_and_feed(stepping(["pump"]), **settings(site)).config
            with running_console(config) as console, visiting(browser, f"{console.url}/?view=incidents") as page:
                [incident] = console.current().get("incidents")["incidents"]
                expect(page.locator("#pulse")).to_have_text("Live")
                os.kill(broker.pid, signal.SIGSTOP)
                expect(page.get_by_role("alert")).to_contain_text("Cannot reach Kafka")
                expect(page.locator("article")).to_contain_text("pump")
                status, problem = console.post(f"incidents/{incident['id']}/ack")
                assert (status, problem["message"][:17]) == (503, "Nothing was sent.")
                os.kill(broker.pid, signal.SIGCONT)
                expect(page.locator("#pulse")).to_have_text("Live")
