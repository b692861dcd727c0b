"""The limit on series, which a worker's pipelines share."""

from dataclasses import dataclass


@dataclass(slots=True)
class Quota:
    limit: int
    used: int = 0

    @property
    def is_spent(self) -> bool:
        return self.used >= self.limit
