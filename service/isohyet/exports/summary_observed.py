"""An observed storm's result in labelled lines."""

from collections.abc import Iterator

from sqlalchemy import Connection

from isohyet.store import observed
from isohyet.store.outcome import Result
from isohyet.units import KM_PER_MI, Units
from isohyet.words import place_text


def observed_lines(conn: Connection, result: Result, units: Units) -> Iterator[tuple[str, str]]:
    found, figures = observed.load(conn, result.id), result.figures
    yield "Observed storm", f"{found.storm.name}, revision {found.storm.revision}"
    yield "Maximizing factor", f"{found.factor:.3f}"
    yield (
        "Point of contact" if found.factor_at == "contact" else "Factor taken at",
        f"{units.area_text(found.contact_area_km2)}, {found.contact_duration_h:g} h",
    )
    if (moved := found.transposition) is None or figures.centre_lon is None or figures.centre_lat is None:
        return
    shift = f"{moved.shift_km / KM_PER_MI:,.1f} mi" if units.area == "mi2" else f"{moved.shift_km:,.1f} km"
    yield "Centre", f"{place_text(figures.centre_lon, figures.centre_lat)}, moved {shift}"
    yield "Rotation", f"{moved.move.rotation_deg:+z.1f}° clockwise"
    yield "Hours of the storm used", f"{moved.from_h:g} to {moved.to_h:g}"
    if (factors := moved.alterations) is not None:
        yield "Altered to stay under PMP", f"depths × {factors.min():.2f} to {factors.max():.2f}"
    if result.rain:
        yield "Step", f"{result.rain.step_min} min"
