"""What a machine's load explains of its other channels."""
