"""An Apache Kafka node with TLS, SASL/SCRAM and ACLs. Its certificates are made on the spot, by `openssl`."""

import subprocess

from tests.support.broker import HOST, Broker, free_port

KEY_PASSWORD = "opens-the-client-key"
_LISTENERS = {"TLS": "SSL", "MUTUAL": "SSL", "SCRAM": "SASL_SSL"}


class Authority:
    """Issues certificates that last a day. Each file holds a key and its certificate."""

    def __init__(self, folder):
        folder.mkdir(parents=True)
        self._folder = folder
        self.certificate, self._key = folder / "authority.crt", folder / "authority.key"
        _new_certificate(folder.name, self._key, self.certificate, "-noenc")

    def issue(self, name, password=None):
        key, certificate, both = (self._folder / f"{name}.{suffix}" for suffix in ("key", "crt", "pem"))
        options = ["-CA", self.certificate, "-CAkey", self._key, "-addext", "basicConstraints=CA:false"]
        options += ["-addext", f"subjectAltName=IP:{HOST}"]
        options += ["-passout", f"pass:{password}"] if password else ["-noenc"]
        _new_certificate(name, key, certificate, *options)
        both.write_text(key.read_text() + certificate.read_text())
        return both

    def client_properties(self, name):
        both = str(self.issue(name, KEY_PASSWORD))
        return {"ssl.certificate.location": both, "ssl.key.location": both, "ssl.key.password": KEY_PASSWORD}


class SecuredBroker(Broker):
    """Whoever gives no name may do anything, as tests do on `address`. A named user may do only what ACLs allow."""

    def __init__(self, folder):
        super().__init__(folder)
        self.authority = Authority(self.folder / "trusted")
        self._addresses = {name: f"{HOST}:{free_port()}" for name in _LISTENERS}
        protocols = {"PLAINTEXT": "PLAINTEXT", "CONTROLLER": "PLAINTEXT"} | _LISTENERS
        self.properties["listeners"] += "".join(f",{name}://{address}" for name, address in self._addresses.items())
        self.properties |= {
            "listener.security.protocol.map": ",".join(map(":".join, protocols.items())),
            "num.network.threads": 1,
            "authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
            "super.users": "User:ANONYMOUS",
            "ssl.keystore.type": "PEM",
            "ssl.keystore.location": self.authority.issue("broker"),
            "ssl.truststore.type": "PEM",
            "ssl.truststore.location": self.authority.certificate,
            "listener.name.mutual.ssl.client.auth": "required",
            "ssl.principal.mapping.rules": "RULE:^CN=(.*)$/$1/",
            "listener.name.scram.sasl.enabled.mechanisms": "SCRAM-SHA-512",
            "listener.name.scram.scram-sha-512.sasl.jaas.config": (
                "org.apache.kafka.common.security.scram.ScramLoginModule required;"
            ),
        }

    def properties_for(self, listener):
        """Return what a client needs to reach the listener TLS, MUTUAL or SCRAM, short of its own credentials."""
        return {
            "bootstrap.servers": self._addresses[listener],
            "security.protocol": _LISTENERS[listener],
            "ssl.ca.location": str(self.authority.certificate),
        }


def _new_certificate(name, key, certificate, *options):
    command = ["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-days", "1"]
    command += ["-subj", f"/CN={name}", "-keyout", key, "-out", certificate, *options]
    made = subprocess.run(command, capture_output=True, text=True)
    assert made.returncode == 0, f"The tests need OpenSSL 3:\n{made.stderr}"
