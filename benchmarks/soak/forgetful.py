"""The real command, except that it loads no snapshot. A soak that passes with this proves nothing."""

from collections import Counter

from consumer.cli import main
from consumer.pipeline.pipeline import Pipeline

if __name__ == "__main__":
    Pipeline.restore = lambda _pipeline, _snapshots: Counter()
    main()
