"""An envelope in a few labelled lines."""

from collections import Counter
from collections.abc import Iterator

from sqlalchemy import Connection

from isohyet.store import envelopes
from isohyet.store.outcome import Result
from isohyet.units import M_PER_FT, Units
from isohyet.words import some


def envelope_lines(conn: Connection, result: Result, units: Units) -> Iterator[tuple[str, str]]:
    details = envelopes.load(conn, result.id)
    site, names = details.setting, {storm.entry_id: storm.name for storm in details.storms}
    place = (
        f"{site.max_dew_point_c * 1.8 + 32:.1f} °F above {site.elevation_m / M_PER_FT:,.0f} ft"
        if units.depth == "in"
        else f"{site.max_dew_point_c:.1f} °C above {site.elevation_m:,.0f} m"
    )
    left_out = [f"{storm.name} ({storm.left_out})" for storm in details.storms if storm.left_out]
    yield "Moisture at the site", f"{units.depth_text(site.water_mm)} of precipitable water, at {place}"
    yield (
        "Storms used",
        f"{len(details.storms) - len(left_out)} of {len(details.storms)} that are transposable",
    )
    if left_out:
        yield "Left out", some(left_out)
    counts = Counter(names[cell.storm_id] for cell in details.cells)
    yield "Cells controlled", some([f"{name} {count}" for name, count in counts.most_common()])
    if capped := [storm.name for storm in details.storms if (storm.uncapped_factor or 0) > site.cap]:
        yield f"Capped at {site.cap:g}", some(capped)
