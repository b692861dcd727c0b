import os

import pytest

from tests.support.broker import Broker
from tests.support.data import data_folder

pytest.register_assert_rewrite("tests.support.outcomes")


@pytest.fixture(scope="session")
def broker(tmp_path_factory):
    """One Apache Kafka for the whole run. A test names its own topics and group, and never stops this node."""
    with Broker(tmp_path_factory.mktemp("kafka"), properties={"log.cleaner.backoff.ms": 500}) as running:
        yield running


@pytest.fixture(scope="session")
def data_dir():
    """The folder of public data sets, which the repository does not hold."""
    folder = data_folder()
    if not folder.is_dir():
        (pytest.fail if os.environ.get("CI") else pytest.skip)(
            f"No data in {folder}. Set TAILWATCH_DATA to a folder that holds nab/ (github.com/numenta/NAB) "
            "and skab/ (github.com/waico/SKAB)."
        )
    return folder
