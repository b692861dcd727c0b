"""Metrics for Prometheus, and the HTTP routes that serve them beside health and series status."""
