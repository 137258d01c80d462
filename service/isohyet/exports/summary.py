"""A result in a few labelled lines, for the terminal, workbooks and the report alike."""

from collections.abc import Iterator

from sqlalchemy import Connection

from isohyet.exports.summary_envelope import envelope_lines
from isohyet.exports.summary_observed import observed_lines
from isohyet.method.timing.order import running_totals
from isohyet.store import idealized
from isohyet.store.outcome import Rain, Result
from isohyet.units import M_PER_FT, Units
from isohyet.words import place_text, some

Line = tuple[str, str]

_ORDER_SOURCES = {
    "default": "the default",
    "peak_period": "from the given peak period",
    "given": "as given",
    "storm": "after an observed storm",
    "critical": "the critical order",
}
_PEAK_HOUR_SOURCES = {
    "table": "from the PMP table's short durations",
    "ratio": "from the 1-hour/6-hour ratio",
    "curve": "from the smooth duration curve",
}


def summary(conn: Connection, result: Result, units: Units) -> list[Line]:
    lines = [("Basin", f"{result.basin.name}, {units.area_text(result.basin_area_km2)}")]
    if result.rain:
        lines += _depth_lines(result, result.rain, units)
    if result.kind == "idealized":
        lines += _idealized_lines(result, idealized.load(conn, result.id), units)
    if result.kind == "observed":
        lines += observed_lines(conn, result, units)
    if result.kind == "envelope":
        lines += envelope_lines(conn, result, units)
    return lines


def flow_text(flow_m3s: float, units: Units) -> str:
    return f"{flow_m3s / M_PER_FT**3:,.0f} cfs" if units.depth == "in" else f"{flow_m3s:,.1f} m³/s"


def _depth_lines(result: Result, rain: Rain, units: Units) -> Iterator[Line]:
    figures = result.figures
    assert figures.depth_72h_mm is not None and figures.depth_18h_mm is not None
    yield "72-hour basin average", units.depth_text(figures.depth_72h_mm)
    if figures.wet_area_km2 and figures.wet_area_km2 < result.basin_area_km2 * (1 - 1e-4):
        wet_mm = figures.depth_72h_mm * result.basin_area_km2 / figures.wet_area_km2
        yield (
            "… on the part with rain",
            f"{units.depth_text(wet_mm)} on {units.area_text(figures.wet_area_km2)}",
        )
    yield "18-hour basin average", units.depth_text(figures.depth_18h_mm)
    chosen = [part.name for part in rain.subbasins if part.is_target]
    if len(chosen) < len(rain.subbasins) and figures.target_depth_18h_mm is not None:
        names = some(chosen)
        yield "18-hour average on the target", f"{units.depth_text(figures.target_depth_18h_mm)} on {names}"
    if 60 % rain.step_min == 0:
        yield "Wettest hour", units.depth_text(running_totals(rain.main_series_mm, 60 // rain.step_min).max())
    if rain.main_start_min:
        before_mm = rain.series_mm.sum() - rain.main_series_mm.sum()
        yield (
            "Antecedent storm",
            f"{units.depth_text(before_mm)}; the main storm starts at {rain.main_start_min / 60:g} h",
        )


def _idealized_lines(result: Result, storm: idealized.Idealized, units: Units) -> Iterator[Line]:
    figures, at, timing, rain = result.figures, storm.maxima[0], storm.timing, result.rain
    assert rain is not None and figures.target_depth_18h_mm is not None
    placement = result.spec.get("placement") or {}

    def how(key: str) -> str:
        return "searched" if placement.get(key) is None else "given"

    chosen = "the pattern's" if result.spec.get("pattern") else how("storm_area")
    yield "Storm area", f"{units.area_text(at.storm_area_km2)} ({chosen})"
    yield "Centre", f"{place_text(at.centre_lon, at.centre_lat)} ({how('centre')})"
    yield (
        "Orientation",
        f"{at.orientation_deg:.1f}° ({how('orientation')}); preferred {figures.preferred_orientation_deg:g}°, "
        f"factor {figures.orientation_factor:.3f}",
    )
    if figures.bound_18h_mm is not None:
        gap = figures.bound_18h_mm / figures.target_depth_18h_mm - 1
        yield (
            "Proven 18-hour bound",
            f"{units.depth_text(figures.bound_18h_mm)}, {100 * gap:.3f} % above the result",
        )
    if storm.proof.reused_from is not None:
        yield "Search", "not repeated: an earlier result had the same inputs"
    ranks = " ".join(str(part.rank) for part in sorted(rain.increments, key=lambda part: part.period))
    yield "Order of increments", f"{ranks} ({_ORDER_SOURCES[timing.order_source]})"
    peak_hour = (
        f", peak hour {_PEAK_HOUR_SOURCES[timing.peak_hour_source]}" if timing.peak_hour_source else ""
    )
    yield "Step", f"{rain.step_min} min{peak_hour}"
    if timing.shares_of_pmp.min() < 0.9995:
        least = int(timing.shares_of_pmp.argmin())
        yield "Least share of PMP", f"{100 * timing.shares_of_pmp[least]:.1f} %, at {6 * (least + 1)} h"
    if (
        timing.flows_m3s is not None
        and timing.default_flows_m3s is not None
        and timing.default_flows_m3s.any()
    ):
        gain = timing.flows_m3s.max() / timing.default_flows_m3s.max() - 1
        yield (
            "Screening peak flow",
            f"{flow_text(timing.flows_m3s.max(), units)}, {100 * gain:.2f} % above the default order's",
        )
