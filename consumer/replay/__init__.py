"""The pipeline, run over files or over a topic's history."""
