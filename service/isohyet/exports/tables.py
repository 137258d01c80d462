"""A result as tables, for CSV files, worksheets and the report alike."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from isohyet.exports.source import Source
from isohyet.method.dad import Dad
from isohyet.store import idealized
from isohyet.store.envelopes import EnvelopeDetails
from isohyet.store.observed import Observed
from isohyet.units import M_PER_FT, Units

Value = str | int | float | datetime | None


@dataclass(frozen=True)
class Table:
    name: str
    header: list[str]
    rows: list[list[Value]]

    def without_empty_columns(self) -> "Table":
        kept = [i for i in range(len(self.header)) if any(row[i] not in (None, "") for row in self.rows)]
        return Table(self.name, [self.header[i] for i in kept], [[row[i] for i in kept] for row in self.rows])


def tables(source: Source) -> dict[str, Table]:
    """All that the result has, the main one first."""
    found: list[Table] = []
    if source.result.rain:
        found += _rain_tables(source)
    if source.idealized:
        found += _idealized_tables(source, source.idealized)
    if source.observed:
        found.append(_sliding(source.observed, source.units))
    if source.envelope:
        found += _envelope_tables(source.envelope, source.units)
    return {table.name: table for table in (*found, _dad("pmp", source.result.pmp, source.units))}


def _rain_tables(source: Source) -> Iterator[Table]:
    rain, units = source.rain, source.units
    mm, depth = units.mm_per_unit, units.depth
    times = list(zip(rain.end_minutes, source.end_times, strict=True))
    series = np.array([part.series_mm for part in rain.subbasins]).T / mm
    yield Table(
        "hyetographs",
        ["end_minute", "end_time_utc", *(part.name for part in rain.subbasins), "unit"],
        [[*time, *depths, depth] for time, depths in zip(times, series.tolist(), strict=True)],
    )
    whole = np.column_stack([rain.series_mm, np.cumsum(rain.series_mm)]) / mm
    yield Table(
        "basin",
        ["end_minute", "end_time_utc", f"Depth ({depth})", f"Total ({depth})"],
        [[*time, *depths] for time, depths in zip(times, whole.tolist(), strict=True)],
    )
    yield Table(
        "increments",
        ["Period", "Rank", f"At the storm area ({depth})", f"Basin average ({depth})"],
        [
            [i.period, i.rank, i.storm_depth_mm and i.storm_depth_mm / mm, i.basin_depth_mm / mm]
            for i in sorted(rain.increments, key=lambda increment: increment.period)
        ],
    )
    yield Table(
        "subbasins",
        ["Sub-basin", f"Area ({units.area_symbol})", f"Wettest period ({depth})", f"Main storm ({depth})"],
        [
            [p.name, p.area_km2 / units.km2_per_unit, p.periods_mm.max() / mm, p.periods_mm.sum() / mm]
            for p in rain.subbasins
        ],
    )


def _idealized_tables(source: Source, storm: idealized.Idealized) -> Iterator[Table]:
    mm, km2, depth, area = (
        source.units.mm_per_unit,
        source.units.km2_per_unit,
        source.units.depth,
        source.units.area_symbol,
    )
    yield Table(
        "isohyets",
        [
            "Isohyet",
            f"Area ({area})",
            *(f"Rank {rank} ({depth})" for rank in range(1, 13)),
            f"Total ({depth})",
        ],
        [
            [i.label, i.area_km2 / km2, *(i.depths_mm / mm).tolist(), i.depths_mm.sum() / mm]
            for i in storm.isohyets
        ],
    )
    yield Table(
        "sheets",
        [
            *(f"Storm area ({area})", "Rank", "Isohyet", "Percentage", f"Label ({depth})"),
            *(f"Band depth ({depth})", f"Band area ({area})", f"Volume ({depth} {area})"),
        ],
        [
            [
                *(line.storm_area_km2 / km2, line.rank, line.label, line.percentage, line.label_mm / mm),
                *(line.band_depth_mm / mm, line.band_area_km2 / km2, line.volume_mm_km2 / mm / km2),
            ]
            for line in idealized.load_sheets(source.conn, source.result.study, source.result.version)
        ],
    )
    yield Table(
        "maxima",
        [
            "Rank",
            "Longitude",
            "Latitude",
            "Orientation (°)",
            f"Storm area ({area})",
            f"18-hour depth ({depth})",
        ],
        [
            [
                rank,
                at.centre_lon,
                at.centre_lat,
                at.orientation_deg,
                at.storm_area_km2 / km2,
                at.depth_mm / mm,
            ]
            for rank, at in enumerate(storm.maxima, 1)
        ],
    )
    if storm.timing.flows_m3s is not None and storm.timing.default_flows_m3s is not None:
        unit, m3s = ("cfs", M_PER_FT**3) if depth == "in" else ("m³/s", 1.0)
        flows = np.column_stack([storm.timing.flows_m3s, storm.timing.default_flows_m3s]) / m3s
        yield Table(
            "hydrograph",
            ["minute", f"Critical order ({unit})", f"Default order ({unit})"],
            [[step * source.rain.step_min, *pair] for step, pair in enumerate(flows.tolist(), 1)],
        )


def _sliding(storm: Observed, units: Units) -> Table:
    depths = np.stack([storm.observed.depths_mm, storm.maximized.depths_mm, storm.pmp.depths_mm], axis=-1)
    return Table(
        "sliding",
        [
            f"Area ({units.area_symbol})",
            "Duration (h)",
            *(f"{x} ({units.depth})" for x in ("Observed", "Maximized", "PMP")),
        ],
        [
            [
                storm.pmp.areas_km2[i] / units.km2_per_unit,
                storm.pmp.durations_h[j],
                *depths[i, j] / units.mm_per_unit,
            ]
            for i, j in np.argwhere(np.isfinite(storm.pmp.depths_mm))
        ],
    )


def _envelope_tables(envelope: EnvelopeDetails, units: Units) -> Iterator[Table]:
    storms = {storm.entry_id: storm for storm in envelope.storms}
    falls = [(cell, 100 * (1 - (cell.without_mm or 0) / (cell.depth_mm or 1))) for cell in envelope.cells]
    yield Table(
        "envelope",
        [
            *(f"Area ({units.area_symbol})", "Duration (h)", f"PMP ({units.depth})", "Controlling storm"),
            *("Its factor", "Smoothed", "Storms", "Fall without it (%)"),
        ],
        [
            [
                *(
                    c.area_km2 / units.km2_per_unit,
                    c.duration_h,
                    c.depth_mm / units.mm_per_unit,
                    storms[c.storm_id].name,
                ),
                *(storms[c.storm_id].total_factor, "yes" if c.smoothed else "", c.support, fall),
            ]
            for c, fall in falls
        ],
    )
    yield Table(
        "storms",
        [
            "Storm",
            "Uncapped",
            "In place",
            "Transposition",
            "Own",
            "Total factor",
            "Cells",
            "Greatest fall (%)",
            "Left out",
        ],
        [
            [
                *(
                    s.name,
                    s.uncapped_factor,
                    s.in_place_factor,
                    s.transposition_factor,
                    s.own_factor,
                    s.total_factor,
                ),
                *(len(own), max(own, default=None), s.left_out),
            ]
            for s in sorted(envelope.storms, key=lambda storm: storm.name)
            for own in [[fall for cell, fall in falls if cell.storm_id == s.entry_id]]
        ],
    )


def _dad(name: str, dad: Dad, units: Units) -> Table:
    return Table(
        name,
        [f"Area ({units.area_symbol})", *(f"{hours:g} h ({units.depth})" for hours in dad.durations_h)],
        [
            [area / units.km2_per_unit, *(None if np.isnan(mm) else mm / units.mm_per_unit for mm in row)]
            for area, row in zip(dad.areas_km2, dad.depths_mm, strict=True)
        ],
    )
