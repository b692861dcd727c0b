"""A test's own user on the secured broker. A right is an operation, a type of resource and its name."""

from confluent_kafka.admin import (
    AclBinding,
    AclBindingFilter,
    ScramCredentialInfo,
    ScramMechanism,
    UserScramCredentialUpsertion,
)

from tests.support.topics import wait_until

PASSWORD = "correct-horse-battery"


def least_rights(site):
    """Return those of docs/security.md."""
    return [
        ("Read", "topic", site.sensors),
        ("Write", "topic", site.alerts),
        ("Write", "topic", site.dead_letters),
        ("Read", "topic", site.state),
        ("Write", "topic", site.state),
        ("Read", "group", site.group),
        ("Write", "transactional_id", f"{site.group}-"),
    ]


class Account:
    """It starts with no rights. Each change has reached the broker when its method returns."""

    def __init__(self, broker, site):
        self.name = site.name
        self._broker = broker
        self._admin = site.admin
        self.set_password(PASSWORD)
        wait_until(lambda: self._admin.describe_user_scram_credentials([self.name])[self.name].exception() is None)

    def set_password(self, password):
        hashing = ScramCredentialInfo(ScramMechanism.SCRAM_SHA_512, 4096)
        credential = UserScramCredentialUpsertion(self.name, hashing, password.encode())
        self._admin.alter_user_scram_credentials([credential])[self.name].result()

    def scram(self):
        login = {"sasl.mechanism": "SCRAM-SHA-512", "sasl.username": self.name, "sasl.password": PASSWORD}
        return self._broker.properties_for("SCRAM") | login

    def mutual_tls(self):
        return self._broker.properties_for("MUTUAL") | self._broker.authority.client_properties(self.name)

    def allow(self, *rights):
        for answer in self._admin.create_acls([self._acl(AclBinding, *right) for right in rights]).values():
            answer.result()
        wait_until(lambda: all(map(self._has, rights)))

    def revoke(self, right):
        [answer] = self._admin.delete_acls([self._acl(AclBindingFilter, *right)]).values()
        assert answer.result()
        wait_until(lambda: not self._has(right))

    def _has(self, right):
        return bool(self._admin.describe_acls(self._acl(AclBindingFilter, *right)).result())

    def _acl(self, kind, operation, resource, name):
        pattern = "prefixed" if resource == "transactional_id" else "literal"
        operation = operation.replace("Configs", "_configs")
        return kind(resource, name, pattern, f"User:{self.name}", "*", operation, "allow")
