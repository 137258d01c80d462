"""Rain in GRIB2 files. Each message says what period it covers; MRMS says so in the product's name."""

import re
from datetime import UTC, datetime, timedelta
from pathlib import Path

from isohyet.errors import InputError
from isohyet.readers.grids import gdal
from isohyet.readers.grids.files import Files
from isohyet.readers.grids.source import Frame, GridOptions, Source, time_text
from isohyet.words import some

# Discipline 0, category 1, and these of code table 4.2: precipitation rate, total, and total rate.
_TOTALS = {("1", "7"), ("1", "8"), ("1", "52")}
# Where each product template with a period has the end of it, among its assembled values.
_PERIOD_AT = {"8": 15, "11": 18, "12": 17}
_ACCUMULATION = 1  # code table 4.10
_UNIT_MINUTES = {0: 1, 1: 60, 2: 1440, 10: 180, 11: 360, 12: 720, 13: 1 / 60}  # code table 4.4


def read_sources(files: Files, path: Path, options: GridOptions) -> list[Source]:
    dataset = files.open(path)
    messages = {band: dataset.tags(band) for band in dataset.indexes}
    if any("GRIB_PDS_PDTN" not in tags for tags in messages.values()):
        raise InputError(f"{path} is GRIB edition 1, whose periods cannot be read. Convert it to GRIB2.")
    name = _choose(path, list(messages.values()), options.variable)

    # A forecast may give the same moment both as a total since its start and as the latest few hours.
    shortest: dict[tuple[str, datetime | None], Frame] = {}
    seen = set()
    for band, tags in messages.items():
        identity = tuple(sorted(tags.items()))
        if _name(tags) != name or identity in seen:
            continue
        seen.add(identity)
        frame = _frame(files, path, band, tags)
        key = (tags["GRIB_REF_TIME"], frame.time)
        other = shortest.setdefault(key, frame)
        if other is not frame and frame.time and frame.start == other.start:
            raise InputError(
                f"{frame.where} is a second {name} for {time_text(frame.time)} UTC. "
                "Save one ensemble member or level in a file of its own."
            )
        if frame.start and other.start and frame.start > other.start:
            shortest[key] = frame
    return [Source(gdal.grid_of(path, dataset, options.crs), list(shortest.values()))]


def _name(tags: dict[str, str]) -> str:
    """GDAL adds the hours to some names, as in APCP06."""
    return re.sub(r"^([A-Z]+)\d+m?$", r"\1", tags.get("GRIB_ELEMENT", ""))


def _choose(path: Path, messages: list[dict[str, str]], wanted: str | None) -> str:
    names = sorted({_name(tags) for tags in messages})
    if wanted is not None:
        chosen = [name for name in names if name == _name({"GRIB_ELEMENT": wanted})]
    else:
        rain = [tags for tags in messages if _is_rain(tags)]
        amounts = [tags for tags in rain if _values(tags)[:2] == ["1", "8"]]
        chosen = sorted({_name(tags) for tags in amounts or rain})
    if len(chosen) != 1:
        problem = f'has no "{wanted}"' if wanted else "does not have exactly one field of precipitation"
        raise InputError(f"{path} {problem}. Choose one with --variable: {some(chosen or names, 40)}.")
    return chosen[0]


def _values(tags: dict[str, str]) -> list[str]:
    return tags.get("GRIB_PDS_TEMPLATE_ASSEMBLED_VALUES", "").split()


def _is_rain(tags: dict[str, str]) -> bool:
    standard = tags.get("GRIB_DISCIPLINE", "").startswith("0") and tuple(_values(tags)[:2]) in _TOTALS
    return standard or bool(re.search("QPE|PrecipRate", _name(tags)))


def _frame(files: Files, path: Path, band: int, tags: dict[str, str]) -> Frame:
    where, read = f"{path}, message {band}", gdal.reader(files, path, band)
    unit, template = tags.get("GRIB_UNIT", ""), tags["GRIB_PDS_PDTN"]
    if template in _PERIOD_AT:
        period = [int(value) for value in _values(tags)[_PERIOD_AT[template] :]]
        year, month, day, hour, minute = period[:5]
        end = datetime(year, month, day, tzinfo=UTC) + timedelta(hours=hour, minutes=minute)
        process, _, time_unit, length = period[8:12]
        if process > _ACCUMULATION or time_unit not in _UNIT_MINUTES:
            raise InputError(f"{where} is neither an accumulation nor an average over hours or days.")
        if process == _ACCUMULATION:  # a rate summed over time is an amount, but keeps the rate's unit
            unit = unit.replace("m^2 s", "m^2").replace("m^2*s", "m^2")
        return Frame(where, read, unit, end, end - timedelta(minutes=length * _UNIT_MINUTES[time_unit]))
    if template not in ("0", "1"):
        raise InputError(
            f"{where} has product template 4.{template}. Only 4.0, 4.1, 4.8, 4.11 and 4.12 are read."
        )
    end = datetime.fromtimestamp(int(tags["GRIB_VALID_TIME"].split()[0]), UTC)
    mrms = re.search(r"QPE_?(\d\d)([HM])", _name(tags))
    start = end - timedelta(minutes=int(mrms[1]) * (60 if mrms[2] == "H" else 1)) if mrms else None
    return Frame(where, read, unit, end, start)
