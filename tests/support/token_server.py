"""An OAuth server on loopback that signs tokens for client credentials, and a broker that trusts it."""

import json
import subprocess
import threading
import time
from base64 import b64decode, urlsafe_b64encode
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs

from tests.support.broker import HOST
from tests.support.broker_secured import SecuredBroker

AUDIENCE = "kafka"
_OAUTH = "org.apache.kafka.common.security.oauthbearer"


def _base64(data):
    return urlsafe_b64encode(data).rstrip(b"=").decode()


def _openssl(*arguments, data=b""):
    return subprocess.run(["openssl", *arguments], input=data, capture_output=True, check=True).stdout


class TokenServer(ThreadingHTTPServer):
    def __init__(self, folder):
        super().__init__((HOST, 0), _Handler)
        self.url = f"http://{HOST}:{self.server_port}"
        self.secrets = {}  # by client id
        self.lifetime, self.audience, self.down = 300, AUDIENCE, False
        self.requests = 0
        self.issued = []  # each token, with its expiry
        self._key = folder / "signing.key"
        _openssl("genrsa", "-out", self._key, "2048")
        threading.Thread(target=self.serve_forever, daemon=True).start()

    def __exit__(self, *exception):
        self.shutdown()
        super().__exit__(*exception)

    def public_keys(self):
        modulus = _openssl("rsa", "-in", self._key, "-noout", "-modulus").decode().partition("=")[2]
        return {"keys": [{"kty": "RSA", "kid": "one", "n": _base64(bytes.fromhex(modulus)), "e": "AQAB"}]}

    def issue(self, client):
        now = int(time.time())
        claims = {"iss": self.url, "aud": self.audience, "sub": client, "iat": now, "exp": now + self.lifetime}
        signed = ".".join(_base64(json.dumps(part).encode()) for part in ({"alg": "RS256", "kid": "one"}, claims))
        token = f"{signed}.{_base64(_openssl('dgst', '-sha256', '-sign', self._key, data=signed.encode()))}"
        self.issued.append((token, claims["exp"]))
        return {"access_token": token, "token_type": "Bearer", "expires_in": self.lifetime}


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self._reply(200, self.server.public_keys())

    def do_POST(self):
        self.server.requests += 1
        form = parse_qs(self.rfile.read(int(self.headers["Content-Length"])).decode())
        client, _, secret = b64decode(self.headers["Authorization"].removeprefix("Basic ")).decode().partition(":")
        if self.server.down:
            self._reply(501, {"error": "temporarily_unavailable"})
        elif form["grant_type"] != ["client_credentials"] or self.server.secrets.get(client) != secret:
            self._reply(401, {"error": "invalid_client"})
        else:
            self._reply(200, self.server.issue(client))

    def _reply(self, status, content):
        body = json.dumps(content).encode()
        self.send_response(status)
        self.send_header("Content-Type", "application/json")
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_details):
        pass


class OAuthBroker(SecuredBroker):
    """Its SCRAM listener takes tokens too. A connection there ends with its token, and soon after its password."""

    def __init__(self, folder, tokens):
        super().__init__(folder)
        keys, listener = f"{tokens.url}/keys", "listener.name.scram"
        self._options = [*self._options, f"-Dorg.apache.kafka.sasl.oauthbearer.allowed.urls={keys}"]
        self.properties |= {
            f"{listener}.sasl.enabled.mechanisms": "SCRAM-SHA-512,OAUTHBEARER",
            f"{listener}.scram-sha-512.connections.max.reauth.ms": 3000,
            f"{listener}.oauthbearer.connections.max.reauth.ms": 3_600_000,
            f"{listener}.oauthbearer.sasl.jaas.config": f"{_OAUTH}.OAuthBearerLoginModule required;",
            f"{listener}.oauthbearer.sasl.server.callback.handler.class": (
                f"{_OAUTH}.OAuthBearerValidatorCallbackHandler"
            ),
            "sasl.oauthbearer.jwks.endpoint.url": keys,
            "sasl.oauthbearer.expected.issuer": tokens.url,
            "sasl.oauthbearer.expected.audience": AUDIENCE,
            "sasl.oauthbearer.clock.skew.seconds": 0,
        }
