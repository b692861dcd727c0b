"""Rows through a join, as the service sends them: from sources, in parcels, to one joined pipeline."""

import math

from consumer.model.partition_id import PartitionId
from consumer.pipeline.join.joined import JoinedPipeline
from consumer.pipeline.join.outbox import Outbox
from consumer.pipeline.join.parcel import Parcel, Progress
from consumer.pipeline.join.router import Router
from tests.support.rows import START, Row, config_of, readings_of


def parcels_of(text, *sources, size=500, idle_until=None):
    """Return each source's parcels. The last says that it was idle until then, or that nothing more will come."""
    sent = []
    for number, rows in enumerate(sources):
        outbox, records = Outbox(PartitionId("sensors", number), Router(config_of(text), 1, Progress())), []
        for start in range(0, len(rows), size):
            outbox.divert(readings_of(rows[start : start + size], start), math.inf)
            records += outbox.take({"sensors": len(sources)}, is_history=False)
        if idle_until is None:
            outbox.router.progress = Progress(offset=len(rows), stamp=math.inf, arrival=math.inf)
        else:
            outbox.idle_until(START + idle_until)
        records += outbox.take({"sensors": len(sources)}, is_history=False)
        sent.append([Parcel.decode(record) for _, record in records])
    return sent


def interleaved(sent, random):
    """Return all parcels, each source's in its own order."""
    turns = [number for number, parcels in enumerate(sent) for _ in parcels]
    random.shuffle(turns)
    sources = list(map(iter, sent))
    return [next(sources[number]) for number in turns]


class Join:
    def __init__(self, text):
        self.events, self.rows = [], []  # the rows are what the stages were given
        self.joined = JoinedPipeline.alone(config_of(text))
        self._text = text

    def receive(self, parcels):
        return self._keep(self.joined.receive(parcels))

    def finish(self):
        return self._keep(self.joined.finish())

    def restart(self):
        content, self.joined = self.joined.save(), JoinedPipeline.alone(config_of(self._text))
        assert not self.joined.load(content)

    def _keep(self, judged):
        for readings, outcome in judged:
            self.events += outcome.events
            for at, key in enumerate(readings.keys):
                values = zip(readings.shapes[readings.shape_of[at]], readings.values[at].tolist(), strict=False)
                present = {name: value for name, value in values if not math.isnan(value)}
                self.rows.append(Row(key.decode(), readings.times[at] - START, present))
        return self


def joined(text, *sources, size=5000):
    return Join(text).receive(each for parcels in parcels_of(text, *sources, size=size) for each in parcels).finish()
