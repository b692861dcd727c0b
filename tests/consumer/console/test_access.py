from ipaddress import ip_network

import pytest

from consumer.console.access import Access, RefusalError, Visitor
from consumer.errors import UsageError

TOKEN = "sixteen-letters!"
PROXY = Access(proxies=(ip_network("10.2.0.0/16"),), operators=("ana",))


@pytest.mark.parametrize("host", ["0.0.0.0", "::", "", "10.0.0.5", "localhost.example.com"])
def test_beyond_loopback_it_needs_a_guard(host):
    with pytest.raises(UsageError, match="anybody could close incidents"):
        Access().check_address(host)
    for guarded in (Access(token=TOKEN), Access(viewer_token=TOKEN), PROXY):
        guarded.check_address(host)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"token": "short"}, "16 ASCII characters"),
        ({"token": TOKEN, "viewer_token": TOKEN}, "every viewer could act"),
        ({"operators": ("ana",)}, "needs --trusted-proxy"),
        ({"proxies": (ip_network("0.0.0.0/0"),)}, "covers every address"),
    ],
)
def test_a_guard_that_guards_nothing_is_refused(settings, message):
    with pytest.raises(UsageError, match=message):
        Access(**settings)


@pytest.mark.parametrize("peer", ["10.2.3.4", "::ffff:10.2.3.4"])
def test_a_name_counts_only_from_the_proxy(peer):
    assert PROXY.admit(peer, {"x-forwarded-user": "ana"}) == Visitor(True, "ana")
    assert PROXY.admit(peer, {"x-forwarded-user": "anatole"}) == Visitor(False, "anatole")
    for stranger, headers in (
        (peer, {}),
        (peer, {"authorization": "Bearer "}),
        ("10.3.0.1", {"x-forwarded-user": "ana"}),
    ):
        with pytest.raises(RefusalError, match="through its sign-in proxy"):
            PROXY.admit(stranger, headers)
