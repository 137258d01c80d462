"""What a worker or dispatcher is told at its start."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Settings:
    """`slots` is 0 for a dispatcher alone. A claim that is not renewed for `lease_s` goes to another worker."""

    database_url: str = field(repr=False)
    broker_url: str = field(repr=False)
    name: str
    slots: int
    dispatches: bool
    lease_s: float
    time_limit_s: float

    @property
    def beat_s(self) -> float:
        return min(1.0, self.lease_s / 5)
