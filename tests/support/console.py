"""A real `tailwatch console`, and pages of it in a browser."""

import json
import os
import re
import subprocess
from contextlib import contextmanager
from urllib.error import HTTPError
from urllib.parse import urlencode
from urllib.request import ProxyHandler, Request, build_opener

from tests.support.topics import TIMEOUT, wait_until
from tests.support.workers import TAILWATCH


class Console:
    def __init__(self, process, log):
        self.process, self._log = process, log
        self.url = self.until(lambda: re.search(r"http://127\.0\.0\.1:\d+", log.read_text()))[0]

    def until(self, condition):
        def holds():
            assert self.process.poll() is None, self._log.read_text()
            return condition()

        return wait_until(holds, self._log.read_text)

    def request(self, path, body=None, headers=None):
        """Return the status and the text. A body that is not bytes goes as JSON."""
        if body is not None:
            body = body if isinstance(body, bytes) else json.dumps(body).encode()
            headers = {"Content-Type": "application/json"} | (headers or {})
        try:
            with build_opener(ProxyHandler({})).open(
                Request(self.url + path, body, headers or {}), None, TIMEOUT
            ) as reply:
                return reply.status, reply.read().decode()
        except HTTPError as error:
            return error.code, error.read().decode()

    def get(self, route, **fields):
        status, text = self.request(f"/api/{route}?{urlencode(fields)}")
        assert status == 200, text
        return json.loads(text)

    def post(self, route, **order):
        status, text = self.request(f"/api/{route}", {"by": "ana"} | order)
        return status, json.loads(text)

    def current(self):
        self.until(lambda: self.get("status")["stale"] is None)
        return self


@contextmanager
def running_console(config, *flags, environment=None):
    log = config.with_name(f"console-{len(list(config.parent.glob('console-*')))}.log")
    with log.open("wb") as output:
        command = [TAILWATCH, "console", "--config", config, "--port", "0", *flags]
        process = subprocess.Popen(command, stdout=output, stderr=output, env=os.environ | (environment or {}))
    try:
        yield Console(process, log)
        process.terminate()
        assert process.wait(TIMEOUT) == 0, log.read_text()
        assert "Traceback" not in log.read_text(), log.read_text()
    finally:
        process.kill()
        process.wait()


@contextmanager
def visiting(browser, url, **options):
    """Fail if the page throws, breaks its content policy or asks for anything outside the console."""
    page = browser.new_page(**{"viewport": {"width": 1280, "height": 900}} | options)
    page.set_default_timeout(TIMEOUT * 1000)
    problems, origin = [], re.match(r"http://[^/]+", url)[0]
    page.on("pageerror", problems.append)
    page.on("console", lambda message: "Content Security Policy" in message.text and problems.append(message.text))
    page.on("request", lambda request: origin not in request.url and problems.append(request.url))
    page.goto(url)
    yield page
    page.close()
    assert problems == []
