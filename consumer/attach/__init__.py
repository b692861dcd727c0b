"""A look at a cluster before the service runs on it. Nothing here joins a group, commits or publishes."""
