"""A result version with all that its exports are made from."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from functools import cached_property

from sqlalchemy import Connection

from isohyet.errors import InputError
from isohyet.exports.summary import Line, summary
from isohyet.method.basin import Basin
from isohyet.method.observed.pieces import MovedStorm
from isohyet.store import basins, envelopes, idealized, observed
from isohyet.store.outcome import Rain, Result
from isohyet.units import Units

NOMINAL_START = datetime(2000, 1, 1, tzinfo=UTC)


@dataclass(frozen=True)
class Source:
    """Of `idealized`, `observed` and `envelope`, only that of the result's kind is not None."""

    conn: Connection
    result: Result
    units: Units

    @cached_property
    def basin(self) -> Basin:
        return basins.load(self.conn, self.result.basin.id)

    @cached_property
    def idealized(self) -> idealized.Idealized | None:
        return idealized.load(self.conn, self.result.id) if self.result.kind == "idealized" else None

    @cached_property
    def observed(self) -> observed.Observed | None:
        return observed.load(self.conn, self.result.id) if self.result.kind == "observed" else None

    @cached_property
    def envelope(self) -> envelopes.EnvelopeDetails | None:
        return envelopes.load(self.conn, self.result.id) if self.result.kind == "envelope" else None

    @cached_property
    def moved_storm(self) -> MovedStorm | None:
        return observed.design_storm(self.conn, self.observed) if self.observed else None

    @cached_property
    def summary(self) -> list[Line]:
        return summary(self.conn, self.result, self.units)

    @property
    def rain(self) -> Rain:
        if self.result.rain is None:
            raise InputError(
                f'Study "{self.result.study}" gives no rain on the basin. Export it as csv, xlsx or html.'
            )
        return self.result.rain

    @property
    def start(self) -> datetime:
        return (self.rain.start_time or NOMINAL_START).astimezone(UTC)

    @property
    def end_times(self) -> list[datetime]:
        """The end of each step in UTC, without a zone, as spreadsheets and DSS want it."""
        return [
            self.start.replace(tzinfo=None) + timedelta(minutes=minute) for minute in self.rain.end_minutes
        ]

    @property
    def stamp(self) -> dict[str, str]:
        """What every export carries, so that it can be traced to its result."""
        inputs = "; ".join(
            f"{entry.kind} {entry.name} revision {entry.revision}" for entry in self.result.inputs
        )
        return {"study": self.result.study, "version": str(self.result.version), "inputs": inputs}

    @property
    def stamp_line(self) -> str:
        return "Isohyet study {study}, version {version}; {inputs}".format(**self.stamp)
