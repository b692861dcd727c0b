import pytest

from consumer.config.durations import parse_duration
from consumer.config.input import Input
from consumer.config.loader import load_config, load_for_files
from consumer.errors import UsageError
from detectors.core.registry import DEFAULT_TYPE

DAY = 86400


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8", **flags):
        (tmp_path / "config.yaml").write_bytes(text.encode(encoding))
        return load_config(tmp_path / "config.yaml", **flags)

    return load


@pytest.mark.parametrize("text", ["", "# nothing yet\n", "---\n", "kafka:\nrules:\nmetrics:\n"])
def test_an_empty_file_is_the_defaults(load, text):
    config = load(text)
    assert config == load_config(None)
    assert [detector.name for detector in config.rule_for("anything").detectors] == [DEFAULT_TYPE]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(load, encoding, line_end):
    assert load(f"rules:{line_end}  - match: Kühler-*{line_end}", encoding).rules[0].match == "Kühler-*"


def test_a_code_page_is_announced_where_it_could_matter(load, caplog):
    load("# Kühler\ngroup: a", "cp1252")
    load("rules: [match: Насос]")
    assert caplog.text == ""
    load("rules: [match: Насос]", "cp1251")
    assert "not UTF-8" in caplog.text


def test_keywords_in_any_letter_case(load):
    text = "inputs: [{topic: a, format: SenML}]\ndelivery: At-Least-Once\ndirection: UP\ndetectors: [Kalman]"
    assert load(text) == load(text.lower())


@pytest.mark.parametrize("unit", ["Hz", "hz", "HZ"])
def test_a_keyword_with_a_capital_in_any_letter_case(load, unit):
    assert load(f"inputs: [{{topic: a, waveforms: {{speed_unit: {unit}}}}}]").inputs[0].waveforms[0].speed_unit == "Hz"


def test_a_rule_leaves_the_peers_of_the_top_level_with_no_value(load):
    config = load("peers: pumps\nrules: [{match: spare, peers: }]")
    assert [config.rule_for(key).peers for key in ("spare", "pump")] == [None, "pumps"]


@pytest.mark.parametrize(
    ("text", "seconds"), [("100ms", 0.1), ("15m", 900), ("7d", 7 * DAY), ("1h30m", 5400), ("1.5 h", 5400)]
)
def test_durations(text, seconds):
    assert parse_duration(text) == seconds


def test_settings_pass_from_the_top_to_rules_to_detectors(load):
    config = load(
        """
        false_alarm_every: 1d
        direction: up
        silent_after: 5m
        detectors: [kalman, {type: kalman, order: 2, false_alarm_every: 3d}]
        rules:
          - match: pump-*
            false_alarm_every: 2d
            silent_after: null
            maintenance: [{start: 22:30, end: 02:00, days: sat}]
        """
    )
    pump, other = config.rule_for("pump-1"), config.rule_for("fan")
    assert [detector.false_alarm_every for detector in pump.detectors] == [2 * DAY, 3 * DAY]
    assert [detector.false_alarm_every for detector in other.detectors] == [DAY, 3 * DAY]
    assert (pump.direction, pump.silent_after, other.direction, other.silent_after) == ("up", None, "up", 300)
    assert (pump.maintenance[0].start, pump.maintenance[0].days, other.maintenance) == ("22:30", ("sat",), ())


def test_anchors_and_merges(load):
    config = load("rules:\n  - &first {match: a, direction: up}\n  - <<: *first\n    match: b\n")
    assert [(rule.match, rule.direction) for rule in config.rules] == [("a", "up"), ("b", "up"), ("*", "both")]


def test_kafka_properties_stay_as_written(load):
    config = load("kafka: {a.b: 5, c: True, d: off, sasl.password: 0123, ssl.key.password: yes, e: [x, y]}")
    assert list(config.kafka.values()) == ["5", "true", "false", "0123", "yes", "x,y"]


def test_variables(load, monkeypatch):
    monkeypatch.setenv("SECRET", "a: b #${c}")
    monkeypatch.setenv("LIMIT", "12")
    monkeypatch.setenv("EMPTY", "")
    config = load("kafka:\n  p: ${SECRET}\n  q: $${X}$y\nmax_series: ${LIMIT}\nsnapshot_interval: ${EMPTY:-2}m\n")
    assert (config.kafka, config.max_series, config.snapshot_interval) == ({"p": "a: b #${c}", "q": "${X}$y"}, 12, 120)


def test_flags_override_the_file(load):
    text = "kafka:\n  bootstrap.servers: ${TAILWATCH_UNSET}\ninputs: [a, {topic: b, format: json}]"
    config = load(text, brokers="here:9092", topics=["b", "^c.*"])
    assert config.kafka == {"bootstrap.servers": "here:9092"}
    assert config.inputs == (Input(topic="b", format="json"), Input(topic="^c.*"))


def test_input_settings_pass_from_the_top_to_inputs_and_files(load, tmp_path):
    text = "ignore: [x]\nkey: site\ninputs: [a, {topic: ^b.*, ignore: y}]"
    inputs = load(text, topics=["a", "b1", "c"]).inputs
    assert [(each.ignore, each.key) for each in inputs] == [((name,), ("site",)) for name in "xyx"]
    assert load_for_files(tmp_path / "config.yaml")[1] == Input(topic="", ignore=("x",), key=("site",))


def test_input_flags_override_the_file(load):
    config = load("inputs: [{topic: a, channels: x, ignore: y}]", channels=["p, q", "r"], format="senml")
    assert config.inputs == (Input(topic="a", format="senml", channels=("p", "q", "r"), ignore=("y",)),)
    with pytest.raises(UsageError, match=r"--format must be .* the nearest is 'senml'"):
        load("", format="sennml")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("\nalert_topic: x", "line 2: unknown setting 'alert_topic'; the nearest is 'alerts_topic'"),
        ("detectors:\n  - type: kalman\n    ordr: 2", "line 3: unknown setting 'ordr'; the nearest is 'order'"),
        ("detectors: [kalmann]", "line 1: detectors must be one of .* the nearest is 'kalman'"),
        ("detectors:\n  - type: kalman\n    threshold: 2", "line 3: threshold must lie between"),
        ("detectors: []", "line 1: detectors must be at least one"),
        ("inputs:\n  - topic: a\n    format: jsn", "line 3: format must be .* 'json'"),
        ("inputs:\n  - format: json", "line 2: topic is missing"),
        ("inputs:\n  - {topic: a, format: senml,\n     key: n}", "line 3: key does not apply to the format senml"),
        ("inputs: [{topic: a, format: schema-registry}]", "needs `schema_registry`"),
        ("inputs: [{topic: a, good: 0}]", "good lists the values of the `quality` field"),
        ("\nschema_registry: {timeout: 1}", "line 2: schema_registry: Missing .* url"),
        ("schema_registry: {url: 'http://127.0.0.1', user: a}", "Unrecognized properties: user"),
        ("schema_registry: {url: 'http://127.0.0.1', timeout: 1s}", "timeout must be a number"),
        ("inputs: ['^(']", "not a valid regular expression"),
        ("inputs: [a b]", "topic must be up to 249"),
        ("inputs: [alerts]", "alerts_topic is the same topic as an input"),
        ("state_topic: alerts", "line 1: state_topic is the same topic as alerts_topic"),
        ("group: a\ngroup: b", "line 2: group is already set on line 1"),
        ("group:", "group has no value"),
        ("group: ${TAILWATCH_UNSET}", "variable TAILWATCH_UNSET, which is not set"),
        ("group: ${oops", "malformed variable"),
        ("group: !!python/name:os.getcwd", "YAML tag"),
        ("false_alarm_every: 7", "must be a time with its unit"),
        ("false_alarm_every: 0s", "longer than zero"),
        ("commit_interval: 1h", "between 1ms and 10s"),
        ("max_series: 0", "at least 1"),
        ("max_series: 1.5", "a whole number"),
        ("metrics:\n  max_series: -1", "line 2: max_series must be 0 or more"),
        ("timezone: Mars/Olympus", "IANA time zone"),
        ("rules:\n  - direction: up\n  - match: a", "line 3: this rule can never apply"),
        ("rules:\n\t- match: a", "line 2: not valid YAML: it holds a tab"),
        ("kafka:\n  a:\u00a0b\n  c: d", "line 2: .* no-break space"),
        ("- a", "must be made of `name: value` lines"),
        ("&a {<<: *a}", "refers to itself"),
        ("rules:\n  - peers: false", "line 2: peers must be a name, and not true or false"),
        ("incidents_topic: off", "line 1: incidents_topic must be a name, and not true or false"),
        ("waveforms:\n  - speed: 1480,5", "line 2: speed must be a number without a comma"),
        ("waveforms:\n  - rate: 12,8 kHz", "line 2: rate must be a number without a comma"),
        ("waveforms:\n  - scale: [range, '0,5']", "line 2: scale must be a number without a comma"),
        ("assets:\n  - tags: {asset}/{channel}", "line 2: not valid YAML: quote a template"),
        ("assets: [{tags: plant/{asset}}]", "line 1: not valid YAML: quote a template"),
        ("assets:\n  - tags: {asset}", "line 2: asset has no value; quote a template"),
        ("assets:\n  - tags: a/{asset}\n    name: {asset}", "line 3: name must be a single value; quote a template"),
        ("assets:\n  - tags:\n      flow:\n      speed: ST-101", "line 3: flow has no value$"),
        ("inputs: [${TOPIC}]", r"quote a \${VARIABLE}"),
    ],
)
def test_a_mistake_is_named(load, text, message):
    with pytest.raises(UsageError, match=message):
        load(text)


@pytest.mark.parametrize(
    "text",
    [
        "max_series: ${SECRET}",
        "direction: ${SECRET}",
        "timezone: ${SECRET}",
        "detectors:\n  - type: kalman\n    threshold: ${SECRET}",
        "schema_registry:\n  url: ${SECRET}",
        "schema_registry:\n  url: a:31415@127.0.0.1",
        "max_series: 31415.9",
        "kafka:\n  sasl.password: *31415",
        "kafka:\n  sasl.password: !31415",
        "kafka:\n  sasl.password: '31415",
    ],
)
def test_errors_keep_secrets(load, monkeypatch, text):
    monkeypatch.setenv("SECRET", "31415.9")
    with pytest.raises(UsageError) as raised:
        load(text)
    assert "31415" not in str(raised.value)


def test_a_missing_file(tmp_path):
    with pytest.raises(UsageError, match=r"cannot read the config .*No such file"):
        load_config(tmp_path / "absent.yaml")


@pytest.mark.parametrize(
    ("text", "cause"), [("kafka:\n  acks:\u00a0all\n", "no-break space"), ("```yaml\ngroup: g\n```\n", "Markdown")]
)
def test_what_pasting_leaves_behind_is_named(text, cause, tmp_path):
    (tmp_path / "pasted.yaml").write_text(text, encoding="utf-8")
    with pytest.raises(UsageError, match=cause):
        load_config(tmp_path / "pasted.yaml")
