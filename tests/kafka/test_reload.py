import signal

from tests.support.feeds import stepping
from tests.support.load import FUTURE, TAKES_THE_FUTURE
from tests.support.outcomes import KALMAN, CleanRun, assert_same, finish, published
from tests.support.workers import STATIC

KEYS = ["kept", "reshaped"]
MESSAGES = stepping(KEYS)
SETTINGS = KALMAN | {"snapshot_interval": "1000d"}


class Mount:
    """A ConfigMap as the kubelet mounts it: the file is a link through `..data`, which is swapped as a whole."""

    def __init__(self, folder, workers):
        self.path = folder / "config.yaml"
        self.path.symlink_to("..data/config.yaml")
        self._folder, self._workers, self._versions = folder, workers, 0

    def update(self, **settings):
        self._versions += 1
        version = self._folder / f"..{self._versions}"
        version.mkdir()
        written = self._workers.write_config(STATIC, version / "config.yaml", **SETTINGS | settings)
        (self._folder / "..data_tmp").symlink_to(version.name)
        (self._folder / "..data_tmp").replace(self._folder / "..data")
        return written


def test_a_mounted_config_applies_at_one_offset_even_if_a_crash_follows(site, workers, tmp_path):
    site.prepare()
    mount = Mount(tmp_path, workers)
    old = mount.update()
    worker = workers.launch(mount.path).ready()
    site.produce(MESSAGES[:600])
    worker.until(lambda: site.lag() == 0)

    mount.update(false_alarm_evry="1d")
    worker.says("Refused the new config.*false_alarm_evry")
    worker.process.send_signal(signal.SIGHUP)
    worker.until(lambda: worker.metric("config_reloads_total", "result") == {"applied": 0, "refused": 2})
    assert worker.get("/readyz")[0] == 200

    rules = [{"match": "reshaped", "detectors": [{"type": "kalman", "order": 2}, "gaussian"]}]
    changes = {"rules": rules, "false_alarm_every": "1h", "max_series": 7, "metrics": {"max_series": 1}}
    mount.update(**changes, alerts_topic=f"{site.name}-elsewhere")
    worker.says("change only with a restart: alerts_topic")
    worker.says(r"The new rules apply to \S+ from offset 600")
    assert worker.metric("config_reloads_total", "result")["applied"] == 1
    assert worker.metric("series_restarts_total", "reason") == {"model_changed": 1}
    assert worker.metric("series_limit") == 7
    assert "gaussian" in worker.metric("alerts_total", "detector")
    site.produce(MESSAGES[600:900])
    worker.until(lambda: site.lag() == 0 and len(worker.metric("evp", "key")) == 1)
    worker.kill()

    new = mount.update(**changes)
    site.produce(MESSAGES[900:])
    finish(site, workers.launch(mount.path))
    read = site.read(site.sensors)
    assert_same(published(site), CleanRun(old).read(read[:600]).reconfigure(new).read(read[600:]).outcome())


def test_a_crash_and_a_restart_under_slower_rules_repeat_no_alert(site, workers):
    def send(key, *seconds):
        for second in seconds:
            site.produce([(key, {"level": 1})], timestamp=1000 * (FUTURE + second))

    site.prepare(settings=TAKES_THE_FUTURE)
    worker = workers.start(STATIC, **SETTINGS | {"silent_after": "100s"})
    send("stops", 0)
    send("goes-on", 40, 80, 120, 160)
    worker.until(lambda: site.lag() == 0)
    worker.kill()
    assert site.unsaved() > 0

    send("goes-on", 400, 700, 1000, 1300, 1600)  # only now do the new rules find the silence
    finish(site, workers.start(STATIC, **SETTINGS | {"silent_after": "1000s"}))
    assert [(event["key"], event["kind"]) for event in site.events()] == [("stops", "silent")]
