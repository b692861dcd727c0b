"""The other end of the example contact point: `webhook.py HOST PORT` prints each alert as a line of JSON."""

import json
import sys
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, HTTPServer


class Printer(BaseHTTPRequestHandler):
    timeout = 10

    def do_POST(self) -> None:
        try:
            alerts = json.loads(self.rfile.read(int(self.headers["Content-Length"])))["alerts"]
            lines = [json.dumps({part: each[part] for part in ("status", "labels", "annotations")}) for each in alerts]
        except (KeyError, TypeError, ValueError):
            self.send_error(HTTPStatus.BAD_REQUEST, "Not a notification from Grafana or Alertmanager")
            return
        print(*lines, sep="\n", flush=True)
        self.send_response(HTTPStatus.NO_CONTENT)
        self.end_headers()


if __name__ == "__main__":
    HTTPServer((sys.argv[1], int(sys.argv[2])), Printer).serve_forever()
