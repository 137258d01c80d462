"""Gathering the report's figures and tables into its template."""

from importlib import metadata
from itertools import groupby
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from isohyet.exports.comparison import settings
from isohyet.exports.report import curves, maps
from isohyet.exports.report.drawing import styled, svg
from isohyet.exports.report.objective import Reached
from isohyet.exports.source import Source
from isohyet.exports.tables import Table, Value, tables
from isohyet.store.idealized import Idealized

_SHEETS_EACH_SIDE = 2


def write_html(source: Source, path: Path) -> None:
    found = tables(source)
    with styled():
        figures = {name: [svg(axes) for axes in drawn] for name, drawn in _figures(source, found).items()}
    environment = Environment(
        loader=PackageLoader("isohyet.exports.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
    )
    environment.filters["cell"] = _cell
    page = environment.get_template("report.html").render(
        source=source,
        result=source.result,
        units=source.units,
        figures=figures,
        tables=found,
        sheets=_sheets(source.idealized, found["sheets"]) if source.idealized else [],
        settings=settings(source.result.spec),
        release=metadata.version("isohyet"),
    )
    path.write_text(page, encoding="utf-8")


def _figures(source: Source, found: dict[str, Table]) -> dict[str, Any]:
    figures: dict[str, Any] = {"pmp": [curves.dad_curves(source)]}
    if source.result.rain:
        figures["pmp"].append(curves.depth_duration(source))
        figures["hyetograph"] = [curves.hyetograph(source)]
    if storm := source.idealized:
        reached = Reached(source, storm)
        figures["map"] = [maps.isohyet_map(source, storm)]
        figures["centres"] = [maps.centre_map(source, storm, reached)]
        figures["volumes"] = [curves.volume_by_orientation(source, storm, reached)]
        if len({trial.storm_area_km2 for trial in storm.trials}) > 1:
            figures["volumes"].insert(0, curves.volume_by_area(source, storm, found["sheets"]))
    if "hydrograph" in found:
        figures["hydrograph"] = [curves.hydrograph(found["hydrograph"])]
    if source.observed:
        figures["sliding"] = curves.sliding(source, source.observed)
    if source.moved_storm:
        figures["map"] = [maps.observed_map(source, source.moved_storm)]
    if source.envelope:
        figures["envelope"] = curves.under_envelope(source, source.envelope)
    return figures


def _sheets(storm: Idealized, table: Table) -> list[dict[str, Any]]:
    """The storm area's sheet and its neighbours', with the three increments side by side."""
    sheets = []
    for i, (_, rows) in enumerate(groupby(table.rows, key=lambda row: row[0])):
        lines: list[Any] = [row for row in rows if row[6]]  # bands that reach the target
        count, trials = len(lines) // 3, storm.trials[3 * i : 3 * i + 3]
        ranks = [lines[rank * count : (rank + 1) * count] for rank in range(3)]
        volumes = [sum(line[7] for line in rank) for rank in ranks]
        area = sum(line[6] for line in ranks[0])
        sheets.append(
            {"trials": trials, "bands": list(zip(*ranks, strict=True)), "volumes": volumes, "area": area}
        )
    own = [trial.storm_area_km2 for trial in storm.trials[::3]].index(storm.maxima[0].storm_area_km2)
    sheets[own]["is_own"] = True
    return sheets[max(own - _SHEETS_EACH_SIDE, 0) : own + _SHEETS_EACH_SIDE + 1]


def _cell(value: Value, header: str = "") -> str:
    """A value to the precision that its column's unit deserves."""
    if not isinstance(value, float):
        return "" if value is None else str(value)
    if "²" in header:
        return f"{value:,.3g}" if value < 10 else f"{value:,.1f}".removesuffix(".0")
    if header.endswith("(h)"):
        return f"{value:g}"
    digits = 4 if header.endswith("itude") else 2 if "(in)" in header else 1 if "(" in header else 3
    return f"{value:z,.{digits}f}"
