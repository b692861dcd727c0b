"""The default detector: many views of a series, each with a learned tail, under one false-alarm budget."""
