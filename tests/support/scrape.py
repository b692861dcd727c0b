"""Reading a worker's HTTP routes, as Prometheus or a probe would."""

import urllib.error
import urllib.request

from prometheus_client.parser import text_string_to_metric_families

_DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def fetch(url, method="GET"):
    """Return the status and the body, whatever the status."""
    try:
        with _DIRECT.open(urllib.request.Request(url, method=method), timeout=30) as reply:
            return reply.status, reply.read().decode()
    except urllib.error.HTTPError as refusal:
        with refusal:
            return refusal.status, refusal.read().decode()


def samples(exposition, name, *labels):
    """Return one metric's values, summed by the values of these labels."""
    totals = {}
    for family in text_string_to_metric_families(exposition):
        for sample in family.samples:
            if sample.name == name:
                group = tuple(sample.labels[label] for label in labels)
                group = group[0] if len(group) == 1 else group
                totals[group] = totals.get(group, 0) + sample.value
    return totals
