"""The pipeline, run over files."""
