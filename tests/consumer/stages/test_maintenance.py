import numpy as np

from tests.support.rows import by_time, events_of, noise, pipeline_of, readings_of, rows_of, spiked

WINDOW = "maintenance: [{start: '04:00', end: '06:00'}]"
SAMPLE = WINDOW, by_time(rows_of("pump", spiked(noise(500), 300, 450)), rows_of("fan", spiked(noise(500, 1), 200)))


def test_maintenance_teaches_nothing():
    def evps(values):
        return pipeline_of(WINDOW).process(readings_of(rows_of("pump", values))).scored[0].scores.evp

    np.testing.assert_array_equal(evps(noise(600)), evps(spiked(noise(600), *range(240, 360))))


def test_a_sensor_that_is_unplugged_for_maintenance_raises_nothing():
    values = np.full(400, 20.0)
    values[250:280], values[300:330] = -127, 99
    signals = "kinds: [limit, invalid]\nsignals: {value: {error_codes: -127, high: 80}}"
    assert [event.kind for event in events_of(rows_of("pump", values), signals)] == ["invalid", "limit"]
    assert events_of(rows_of("pump", values), f"{WINDOW}\n{signals}") == []
