from contextlib import closing

import pytest

from tests.support.topics import Site
from tests.support.workers import Workers


@pytest.fixture
def site(broker):
    return Site(broker.address)


@pytest.fixture
def workers(site, tmp_path):
    with closing(Workers(site, tmp_path)) as started:
        yield started


@pytest.fixture
def switch(tmp_path):
    """The file that turns a fault on."""
    return tmp_path / "switch"
