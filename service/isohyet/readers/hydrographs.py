"""Unit hydrographs and losses, one row for each ordinate of each sub-basin."""

import re
from pathlib import Path

import numpy as np

from isohyet.errors import InputError
from isohyet.method.timing.runoff import UnitHydrograph
from isohyet.readers.tables.table import Table, read_table
from isohyet.readers.tables.unit_words import DEPTH_WORDS, HOURS_WORDS, stated_unit
from isohyet.units import M_PER_FT, MM_PER_IN, Units


def read_unit_hydrographs(path: Path) -> list[UnitHydrograph]:
    table = read_table(path)
    name = table.column(r"basin|^name", "subbasin")
    time = table.column(r"^(time|hours?|min)", "time (h)")
    flow = table.column(r"^(flow|discharge|ordinate|q\b)", "flow (cfs/in)")
    initial = table.column("^initial", "initial loss (in)")
    constant = table.column("^(constant|loss rate)", "constant loss (in/h)")
    hours_per_unit = stated_unit(table.where, HOURS_WORDS, [table.header[time]])
    if hours_per_unit is None:
        raise InputError(
            f'{table.where}: "{table.header[time]}" needs a unit, like "time (h)" or "time (min)".'
        )
    if re.search(r"min|day|step", table.words[constant]):
        raise InputError(f'{table.where}: give "{table.header[constant]}" per hour.')

    groups: dict[str, list[int]] = {}
    subbasin = ""
    for row in table.body:
        if not (subbasin := table.text(row, name) or subbasin):
            raise InputError(f"{table.at(row, name)} is empty.")
        groups.setdefault(subbasin, []).append(row)
    if not groups:
        raise InputError(f"{table.where} has no rows.")
    units = []
    for subbasin, rows in groups.items():
        step, flowing = _step(table, rows, time, flow)
        flows = np.array([_amount(table, row, flow) for row in flowing]) * _m3s_per_mm(table, flow)
        losses = _loss_mm(table, rows, initial), _loss_mm(table, rows, constant)
        units.append(UnitHydrograph(subbasin, step * hours_per_unit, flows, *losses))
    return units


def _amount(table: Table, row: int, column: int) -> float:
    if not 0 <= (value := table.number(row, column)) < 1e12:
        raise InputError(f"{table.at(row, column)}: {value:g} is out of range. It must be zero or more.")
    return value


def _step(table: Table, rows: list[int], time: int, flow: int) -> tuple[float, list[int]]:
    """The step in the file's unit, and the rows after time zero."""
    if _amount(table, rows[0], time) == 0:
        if _amount(table, rows[0], flow) or not rows[1:]:
            raise InputError(
                f"{table.at(rows[0])}: a unit hydrograph has no flow at time 0, and some after it."
            )
        rows = rows[1:]
    times = [_amount(table, row, time) for row in rows]
    step = times[-1] / len(times)
    for count, (row, value) in enumerate(zip(rows, times, strict=True), 1):
        if not abs(value - count * step) < 0.05 * step:  # room for 0.08 h printed for 5 minutes
            raise InputError(f"{table.at(row, time)}: a sub-basin's times must rise in equal steps from 0.")
    return step, rows


def _m3s_per_mm(table: Table, flow: int) -> float:
    words = table.words[flow]
    is_us, is_si = re.search(r"cfs|ft\^?[3³]", words), re.search(r"cms|m\^?[3³]", words)
    mm = 10.0 if re.search(r"\bcm\b", words) else None
    if depth := stated_unit(table.where, DEPTH_WORDS, [words]):
        mm = Units(depth=depth).mm_per_unit
    if is_us:
        return M_PER_FT**3 / (mm or MM_PER_IN)
    if is_si and mm:  # SI unit hydrographs come per mm and per cm, so it must be said
        return 1 / mm
    raise InputError(
        f'{table.where}: "{table.header[flow]}" needs its unit: "flow (cfs/in)" or "flow (m3/s/mm)".'
    )


def _loss_mm(table: Table, rows: list[int], column: int) -> float:
    unit = stated_unit(
        table.where, DEPTH_WORDS, [re.sub(r" (per )?(h|hr|hour)\W*$", "", table.words[column])]
    )
    if unit is None:
        raise InputError(f'{table.where}: "{table.header[column]}" needs its unit, in or mm.')
    values = {_amount(table, row, column): row for row in rows if table.text(row, column)}
    if len(values) != 1:
        row = list(values.values())[-1] if values else rows[0]
        raise InputError(f"{table.at(row, column)}: give each sub-basin one value, once or on every row.")
    return next(iter(values)) * Units(depth=unit).mm_per_unit
