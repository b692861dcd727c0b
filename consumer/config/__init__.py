"""Settings, and the YAML file that they come from."""
