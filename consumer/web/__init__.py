"""The HTTP routes: metrics, probes and the status of series."""
