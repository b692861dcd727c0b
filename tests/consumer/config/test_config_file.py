from functools import partial

import pytest

from consumer.config.loader import load_config
from consumer.config.reload import ConfigFile


@pytest.fixture
def path(tmp_path):
    (tmp_path / "config.yaml").write_text("max_series: 5")
    return tmp_path / "config.yaml"


@pytest.fixture
def file(path):
    return ConfigFile(path, partial(load_config, path))


def look(file, times=2, prepare=lambda _config: None):
    for _ in range(times):
        file.look(load_config(None), prepare)
    return [config and config.max_series for config in file.changes()]


def test_only_a_change_or_a_request_reloads(file, path):
    path.touch()
    assert look(file) == []
    file.ask_for_reload()
    assert look(file) == [5]


def test_a_file_that_is_still_being_written_is_left_alone(file, path):
    for text in ("max_series: 1", "max_series: 12", "max_series: 123"):
        path.write_text(text)
        assert look(file, times=1) == []
    assert look(file) == [123]


def test_an_empty_file_counts_only_on_request(file, path):
    path.write_text("\n")
    assert look(file) == [None]
    file.ask_for_reload()
    assert look(file) == [load_config(None).max_series]


def test_a_missing_file_is_refused_once_and_may_come_back(file, path):
    path.unlink()
    assert look(file, times=5) == [None]
    path.write_text("max_series: 6")
    assert look(file) == [6]


def test_a_detector_that_fails_to_compile_is_refused(file, path, caplog):
    path.write_text("max_series: 6")
    assert look(file, prepare=lambda _config: 1 / 0) == [None]
    assert "kept the old one: division by zero" in caplog.text


def test_a_file_that_changes_during_the_compilation_is_read_again(file, path):
    path.write_text("max_series: 6")
    assert look(file, times=4, prepare=lambda _config: path.write_text("max_series: 7")) == [7]
