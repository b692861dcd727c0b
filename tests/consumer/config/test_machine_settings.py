import pytest

from consumer.config.signal import Signal, signal_for
from consumer.errors import UsageError
from tests.support.rows import config_of


def rule_of(text):
    return config_of(f"detectors: kalman\n{text}").rule_for("pump")


@pytest.mark.parametrize(
    ("setting", "cause"),
    [
        ("high: {warning: 95, critical: 80}", "high has its warning limit at or beyond its critical limit"),
        ("low: {warning: 5, critical: 10}", "low has its warning limit at or beyond its critical limit"),
        ("high: {info: 9, warning: 9}", "high has its info limit at or beyond its warning limit"),
        ("high: {}", "a limit needs a number"),
        ("high: {alarm: 3}", "unknown setting 'alarm'"),
        ("high: hot", "high must be a number"),
        ("low: 90\n    high: 80", "low must lie below every high limit"),
        ("deadband: 10\n    low: 70\n    high: 80", "deadband spans all the room"),
        ("deadband: -1\n    high: 80", "deadband must be zero or more"),
        ("high: 130\n    valid: [-55, 125]", "high has a warning limit that no value within the valid range can pass"),
        ("low: 0\n    valid: [0, 10]", "low has a warning limit that no value within the valid range can pass"),
        ("high: 1\n    deadband: 2\n    valid: [0, 10]", "high has a warning limit .* can clear"),
        ("valid: [125, -55]", "valid must give the lowest value first"),
        ("valid: 125", "valid must be a list of 2"),
        ("period: 0", "period must be above zero"),
        ("delay: 30\n    high: 80", "delay must be a time with its unit"),
        ("delay: 30s", "delay goes with a high or a low limit"),
        ("error_codes: [n/a]", "error_codes must be a number"),
    ],
)
def test_a_contradiction_names_its_line(setting, cause):
    with pytest.raises(UsageError, match=f"line 5: {cause}"):
        rule_of(f"signals:\n  temp:\n    unit: °C\n    {setting}")


def test_a_contradiction_between_patterns_names_the_narrower():
    with pytest.raises(UsageError, match="line 4: with the settings of wider patterns, high has a warning limit"):
        rule_of("signals:\n  'temp*': {valid: [0, 100]}\n  temp1: {high: 120}")


def test_each_setting_comes_from_the_narrowest_pattern_that_has_it():
    signals = rule_of("signals: {'*': {delay: 1m, unit: '%'}, temp1: {high: 90}, 'temp*': {unit: K, high: 80}}").signals
    assert signal_for("temp1", signals) == Signal(unit="K", high=90, delay=60)
    assert signal_for("temp2", signals) == Signal(unit="K", high=80, delay=60)
    assert signal_for("level", signals) == Signal(unit="%", delay=60)


def test_a_name_with_brackets_is_a_name():
    assert signal_for("flow [l/s]", rule_of("signals: {'flow [l/s]': {high: 3}}").signals).high == 3


@pytest.mark.parametrize(
    ("setting", "cause"),
    [
        ("running: speed >", "running must be like"),
        ("running: speed > 100 rpm", "quote a name or a value"),
        ("running: speed > fast", "only with a plain number"),
        ("running: speed > 1,5", "only with a plain number"),
        ("running: 100 < speed", "the field's name comes first"),
        ("running: true", "the field's name comes first"),
        ("running: a and", "running must be like"),
        ("running: a && b", "running must be like"),
        ("running: __import__('os').getpid()", "running must be like"),
        ("running: ''", "running must be like"),
        ("settle: 5m", "needs `running` or `mode`"),
        ("settle: 5\nrunning: a", "settle must be a time with its unit"),
        ("mode: [a, a]", "mode names a field twice"),
    ],
)
def test_a_bad_operating_state_names_its_line(setting, cause):
    with pytest.raises(UsageError, match=f"line 3: .*{cause}"):
        rule_of(f"group: plant\n{setting}")


def test_settle_at_the_top_serves_the_rules_that_can_use_it():
    config = config_of("settle: 5m\nrules: [{match: pump, running: speed > 1 and state == RUN, mode: [recipe]}]")
    assert config.rule_for("pump").settle == 300
    assert config.operating_fields == ("recipe", "speed", "state")
