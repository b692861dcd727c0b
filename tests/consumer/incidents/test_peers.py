import pytest

from tests.support.desk import Plant
from tests.support.rows import noise


def fleet(count, part, hot):
    return {f"pump-{each}": noise(count, 10 * part + each) + hot * (each == 0) for each in range(6)}


@pytest.mark.parametrize(("cause", "then"), [("new-normal", 8), ("repaired", 0)])
def test_a_machine_closed_as_normal_or_repaired_is_like_its_peers_until_it_moves_again(cause, then):
    plant = Plant("kinds: [unlike_peers, cleared]\npeers: pumps\nhealth: {reference: 300}")
    plant.read_all(fleet(600, 0, hot=0))
    plant.read_all(fleet(300, 1, hot=8))
    plant.act("close", cause=cause)
    assert [(event.key, event.kind) for event in plant.read_all(fleet(2000, 2, then))] == [("pump-0", "cleared")]
    assert {(event.key, event.kind) for event in plant.read_all(fleet(300, 3, then + 8))} == {
        ("pump-0", "unlike_peers")
    }
