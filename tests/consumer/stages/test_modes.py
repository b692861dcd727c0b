import numpy as np
import pytest

from consumer.model.readings import MOST_MODES
from tests.support.rows import Row, by_time, config_of, events_of, noise, pipeline_of, readings_of, rows_of, spiked

RECIPES = "detectors: auto\nmode: recipe"


def mixer(key, seed, count=900, stay=50, fault=810):
    """Each recipe has its own level. The fault is a reading at the other recipe's."""
    second = np.arange(count) // stay % 2 == 1
    rows = rows_of(key, spiked(10 + 20 * second + noise(count, seed), fault, size=20))
    # The recipe is sent only when it changes.
    return [
        row if at % stay else row._replace(values={**row.values, "recipe": "dough" if second[at] else "cream"})
        for at, row in enumerate(rows)
    ]


SAMPLE = f"{RECIPES}\nsettle: 2m", by_time(mixer("a", 0), mixer("b", 1, stay=40, fault=820))


def test_each_mode_has_a_model_and_names_its_events():
    [event] = events_of(mixer("mixer", 0), RECIPES)
    assert (event.source.offset, event.kind, event.mode) == (810, "outlier", "cream")
    assert event.channels[0].expected == pytest.approx(10, abs=1)


def test_a_numeric_mode_field_is_not_judged():
    recipes = np.arange(900) // 50 % 2
    rows = rows_of("mixer", {"value": spiked(10 + 20 * recipes + noise(900), 810, size=20), "recipe": 3.0 + recipes})
    [event] = events_of(rows, RECIPES)
    assert (event.mode, [channel.name for channel in event.channels]) == ("3", ["value"])


@pytest.mark.parametrize(
    ("readings", "expected"),
    [
        ([{"recipe": 3.0}, {"recipe": "3.0"}, {"recipe": 3.5}], ["3", "3", "3.5"]),
        ([{"recipe": "true"}, {"recipe": "Süß "}], ["true", "Süß"]),
        ([{"recipe": "x" * 60 + "1"}, {"recipe": "x" * 60 + "2"}], None),
    ],
)
def test_names_of_modes(readings, expected):
    pipeline, names = pipeline_of("mode: recipe"), []
    for offset, values in enumerate(readings):
        pipeline.process(readings_of([Row("mixer", offset, values)], offset))
        names.append(pipeline.status("mixer").mode)
    assert names == expected if expected else len(set(names)) == 2 and names[0].startswith("x" * 30)


def test_several_fields_make_one_mode_that_every_event_of_a_reading_names():
    rows = [
        Row("mixer", 0, {"recipe": "cream"}),
        Row("mixer", 1, {"gear": 2.0}),
        *rows_of("mixer", np.full(3, 85.0), 2),
    ]
    [event] = events_of(rows, "mode: [recipe, gear]\nsignals: {value: {error_codes: 85}}")
    assert (event.kind, event.mode) == ("invalid", "cream/2")


def test_a_change_of_mode_settles():
    rows = [Row("mixer", 60 * at, {"value": 1.0, "recipe": recipe}) for at, recipe in enumerate("aabbbba")]
    scored = pipeline_of("mode: recipe\nsettle: 2m").process(readings_of(rows)).scored
    assert [each for part in scored for each in part.readings] == [0, 1, 4, 5]


def test_modes_beyond_the_cap_are_counted_and_still_held_to_limits():
    rows = [Row("mixer", at, {"value": float(at), "batch": f"b{at}"}) for at in range(MOST_MODES + 5)]
    pipeline = pipeline_of(f"mode: batch\nsignals: {{value: {{high: {MOST_MODES + 2}}}}}")
    outcome = pipeline.process(readings_of([*rows, Row("mixer", 99, {"value": 99.0, "batch": "b0"})]))
    assert outcome.skipped == {"too_many_modes": 5}
    assert sum(len(scored.readings) for scored in outcome.scored) == MOST_MODES + 1
    assert [event.source.offset for event in outcome.events] == [MOST_MODES + 3]


def test_a_mode_that_is_only_seen_while_off_takes_no_place():
    rows = [Row("mixer", at, {"value": 1.0, "on": float(at >= 20), "batch": f"b{at}"}) for at in range(20 + MOST_MODES)]
    assert not pipeline_of("mode: batch\nrunning: '\"on\"'").process(readings_of(rows)).skipped


def test_state_grows_by_a_model_for_each_further_mode():
    def size(modes):
        pipeline = pipeline_of(RECIPES)
        pipeline.process(readings_of([Row("mixer", at, {"value": 1.0, "recipe": f"r{at}"}) for at in range(modes)]))
        return len(pipeline.snapshots(1)[0].record)

    assert 3000 < size(2) - size(1) == size(3) - size(2) < size(1)


def test_modes_that_alternate_share_one_budget():
    count, weeks = 8 * 10_080, 8
    recipes = np.arange(count) % 4
    rows = [
        rows_of(f"m{seed}", {"value": 10.0 * recipes + noise(count, seed), "recipe": 1.0 * recipes})
        for seed in range(3)
    ]
    assert len(events_of(by_time(*rows), RECIPES)) <= 3 * weeks


def test_other_mode_fields_start_the_models_again():
    pipeline = pipeline_of(RECIPES)
    pipeline.process(readings_of(mixer("mixer", 0)))
    assert pipeline.status("mixer").state == "watching"
    assert pipeline.reconfigure(config_of("detectors: auto\nmode: gear")) == {"model_changed": 1}
    assert pipeline.status("mixer").state == "warming_up"
