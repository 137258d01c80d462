"""The report's graphs."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, MultipleLocator

from isohyet.exports.report.drawing import BLUE, FULL_IN, GREY, ORANGE, logarithmic, new_axes
from isohyet.exports.report.objective import Reached
from isohyet.exports.source import Source
from isohyet.exports.tables import Table
from isohyet.method.arrays import Floats
from isohyet.method.dad import Dad
from isohyet.method.idealized.orientation import departure_deg
from isohyet.method.timing.order import running_totals
from isohyet.store import envelopes
from isohyet.store.idealized import Idealized
from isohyet.store.observed import Observed
from isohyet.units import Units


def _depth_area_axes(units: Units, height_in: float = 3.0, *, log_depth: bool = False) -> Axes:
    axes = new_axes(f"Area ({units.area_symbol})", f"Depth ({units.depth})", height_in=height_in)
    logarithmic(axes, both=log_depth)
    return axes


def _curve(axes: Axes, dad: Dad, duration_h: float, units: Units, **style: Any) -> None:
    areas_km2 = np.geomspace(dad.areas_km2[0], dad.areas_km2[-1], 70)
    depths_mm = dad.covered(areas_km2, np.array([duration_h])).depths_mm
    axes.plot(areas_km2 / units.km2_per_unit, depths_mm / units.mm_per_unit, **style)


def _few(durations_h: Floats, *wanted: float) -> list[tuple[float, tuple[float, ...]]]:
    """At most about six of the durations, each with a colour."""
    usual = [h for h in durations_h if h in (1, 6, 12, 24, 48, 72, durations_h[-1], *wanted)]
    chosen = list(durations_h) if durations_h.size <= 6 else usual
    return list(zip(chosen, map(tuple, colormaps["viridis"](np.linspace(0.85, 0, len(chosen)))), strict=True))


def dad_curves(source: Source) -> Axes:
    axes, dad, units = _depth_area_axes(source.units), source.result.pmp, source.units
    for hours, colour in _few(dad.durations_h)[::-1]:
        _curve(axes, dad, hours, units, color=colour, label=f"{hours:g} h")
        column = dad.depths_mm[:, dad.durations_h == hours]
        axes.plot(
            dad.areas_km2 / units.km2_per_unit, column / units.mm_per_unit, ".", color=colour, markersize=4
        )
    if area_km2 := source.result.figures.storm_area_km2:
        axes.axvline(area_km2 / units.km2_per_unit, color=ORANGE, linestyle=":", label="Storm area")
    axes.set_ylim(bottom=0)
    axes.legend(ncols=2, columnspacing=1, handlelength=1.2)
    return axes


def depth_duration(source: Source) -> Axes:
    rain, mm = source.rain, source.units.mm_per_unit
    axes = _time_axes("Duration (h)", f"Depth ({source.units.depth})", 72)
    steps = np.arange(1, rain.main_series_mm.size + 1)
    hours = steps * rain.step_min / 60
    greatest_mm = [running_totals(rain.main_series_mm, int(count)).max() for count in steps]
    pmp_mm = source.result.pmp.covered(np.array([source.result.basin_area_km2]), hours).depths_mm[0]
    if np.isfinite(pmp_mm).any():
        axes.plot(hours, pmp_mm / mm, color=GREY, linestyle="--", label="PMP at the basin's area")
    axes.plot(np.r_[0, hours], np.r_[0, greatest_mm] / mm, color=BLUE, label="Design storm on the basin")
    axes.set_ylim(bottom=0)
    axes.legend(loc="lower right")
    return axes


def _time_axes(xlabel: str, ylabel: str, end_h: float, *size_in: float) -> Axes:
    axes = new_axes(xlabel, ylabel, *size_in)
    axes.set_xlim(0, end_h)
    axes.xaxis.set_major_locator(
        MultipleLocator(12 * np.ceil(end_h / 150)) if end_h >= 36 else MaxNLocator(steps=[1, 3, 6])
    )
    return axes


def hyetograph(source: Source) -> Axes:
    rain, units = source.rain, source.units
    hours, depths = np.r_[0, rain.end_minutes] / 60, rain.series_mm / units.mm_per_unit
    axes = _time_axes(
        "Hours from the start", f"Depth in {rain.step_min} min ({units.depth})", hours[-1], FULL_IN, 2.8
    )
    axes.stairs(depths, hours, fill=True, color=BLUE)
    total = axes.twinx()
    total.plot(hours, np.r_[0, np.cumsum(depths)], color=ORANGE)
    total.set_ylabel(f"Mass curve ({units.depth})", color=ORANGE)
    total.set_ylim(bottom=0)
    total.grid(visible=False)
    total.spines["right"].set_visible(True)
    return axes


def hydrograph(table: Table) -> Axes:
    minutes, critical, default = np.array(table.rows, dtype=float).T
    axes = _time_axes(
        "Hours from the start",
        table.header[1].replace("Critical order", "Flow"),
        minutes[-1] / 60,
        FULL_IN,
        2.6,
    )
    axes.plot(minutes / 60, critical, color=BLUE, label="Critical order")
    axes.plot(minutes / 60, default, color=GREY, linestyle="--", label="Default order")
    axes.yaxis.set_major_formatter("{x:,.0f}")
    axes.legend()
    return axes


def _volume_axes(xlabel: str, units: Units) -> Axes:
    axes = new_axes(xlabel, f"18-hour volume ({units.depth}·{units.area_symbol})")
    axes.yaxis.set_major_formatter("{x:,.0f}")
    return axes


def volume_by_area(source: Source, storm: Idealized, sheets: Table) -> Axes:
    areas, volumes = np.array([(row[0], row[-1]) for row in sheets.rows], dtype=float).T
    areas, trial = np.unique(areas, return_inverse=True)
    totals = np.bincount(trial, volumes)
    axes = _volume_axes(f"Storm area ({source.units.area_symbol})", source.units)
    logarithmic(axes)
    axes.plot(areas, totals, ".-", color=BLUE)
    own = np.abs(areas - storm.maxima[0].storm_area_km2 / source.units.km2_per_unit).argmin()
    axes.plot(areas[own], totals[own], "o", color=ORANGE)
    return axes


def volume_by_orientation(source: Source, storm: Idealized, reached: Reached) -> Axes:
    axes, at, units = _volume_axes("Orientation (°)", source.units), storm.maxima[0], source.units
    scale, angles = reached.area_km2 / units.km2_per_unit / units.mm_per_unit, np.linspace(135, 315, 181)
    free = departure_deg(angles, source.result.figures.preferred_orientation_deg or 0) <= 40
    axes.fill_between(
        angles, 0, 1, where=free.tolist(), transform=axes.get_xaxis_transform(), color="#e8f0f8", zorder=0
    )
    axes.plot(angles, reached.by_orientation(angles) * scale, color=BLUE)
    axes.plot(at.orientation_deg, at.depth_mm * scale, "o", color=ORANGE)
    axes.set(xlim=(135, 315), xticks=range(135, 316, 45))
    return axes


def sliding(source: Source, storm: Observed) -> list[Axes]:
    """The storm's curves and the PMP's, before and after sliding."""
    units = source.units
    panels = [_depth_area_axes(units, 3.8, log_depth=True) for _ in range(2)]
    for axes, dad, title in zip(
        panels, (storm.observed, storm.maximized), ("As observed", "Maximized"), strict=True
    ):
        for hours, colour in _few(storm.pmp.durations_h, storm.contact_duration_h)[::-1]:
            _curve(axes, storm.pmp, hours, units, color=colour, linestyle="--", linewidth=0.9)
            _curve(axes, dad, hours, units, color=colour, label=f"{hours:g} h")
        axes.set_title(title)
    contact_mm = storm.pmp.at(storm.contact_area_km2, storm.contact_duration_h)[0]
    panels[1].plot(
        storm.contact_area_km2 / units.km2_per_unit, contact_mm / units.mm_per_unit, "o", color=ORANGE
    )
    limits = [limit for axes in panels for limit in axes.get_ylim()]
    for axes in panels:
        axes.set_ylim(min(limits), max(limits))
    panels[1].legend(loc="lower left", ncols=2)
    return panels


def under_envelope(source: Source, details: envelopes.EnvelopeDetails) -> Sequence[Axes]:
    """A panel for each of a few durations, with every adjusted storm."""
    adjusted = [
        (storm, dad) for storm in details.storms if (dad := envelopes.adjusted_dad(source.conn, storm))
    ]
    panels, envelope, units = [], source.result.pmp, source.units
    controllers = sorted({cell.storm_id for cell in details.cells})
    for hours, _ in _few(envelope.durations_h):
        axes = _depth_area_axes(units, 2.3)
        controlling = {cell.storm_id for cell in details.cells if cell.duration_h == hours}
        _curve(axes, envelope, hours, units, color="black", linewidth=2.4, label="Envelope")
        for storm, dad in adjusted:
            if storm.entry_id in controlling:
                _curve(
                    axes,
                    dad,
                    hours,
                    units,
                    color=f"C{controllers.index(storm.entry_id)}",
                    label=f" {storm.name[:24]}",
                )
            else:
                _curve(axes, dad, hours, units, color="#b6bcc6", linewidth=0.7, zorder=1)
        axes.set(title=f"{hours:g} hours", xlim=envelope.areas_km2[[0, -1]] / units.km2_per_unit * (0.9, 1.1))
        axes.set_ylim(bottom=0)
        axes.legend(loc="lower left", fontsize=6.5)
        panels.append(axes)
    return panels
