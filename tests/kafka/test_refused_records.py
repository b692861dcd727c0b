from tests.support.outcomes import KALMAN
from tests.support.workers import STATIC


def test_a_dead_letter_that_a_compacted_topic_refuses_is_not_sent_for_ever(site, workers):
    site.prepare()
    site.create(site.dead_letters, settings={"cleanup.policy": "compact"})
    site.produce([(None, "junk")])
    worker = workers.start(STATIC, **KALMAN)
    assert worker.exit_status() == 1
    assert "Do not compact the dead-letter topic" in worker.log
    assert site.lag() == 1
