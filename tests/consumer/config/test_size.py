import pytest

from consumer.config.document import LARGEST_CONFIG
from consumer.config.loader import load_config
from consumer.errors import UsageError


def load(tmp_path, text):
    (tmp_path / "config.yaml").write_text(text)
    return load_config(tmp_path / "config.yaml")


def merges(levels):
    nested = (f"  - &r{n + 1} {{<<: [{', '.join([f'*r{n}'] * 9)}]}}" for n in range(levels))
    return "\n".join(["rules:", "  - &r0 {match: a, joint: false}", *nested])


def test_merges_are_counted_as_if_written_out(tmp_path):
    assert [rule.joint for rule in load(tmp_path, merges(2)).rules] == [False, False, False, True]
    with pytest.raises(UsageError, match="more than 500,000 values"):
        load(tmp_path, merges(30))


def test_a_config_at_the_limit_is_read_and_a_longer_one_refused(tmp_path):
    text = "group: g\n#".ljust(LARGEST_CONFIG, "x")
    assert load(tmp_path, text).group == "g"
    with pytest.raises(UsageError, match="more than 1,048,576 bytes"):
        load(tmp_path, text + "x")
