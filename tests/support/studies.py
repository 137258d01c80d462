"""Running studies through the queue, and reading them back from the views."""

import numpy as np

import isohyet
from tests.support.examples import EXAMPLE_PMP, OZARKS, write_basin


def import_example_pmp(name="example"):
    return isohyet.import_pmp(EXAMPLE_PMP, name, depth_unit="in", preferred_orientation=208)


def import_outlines(folder, name, outlines_km, plane=OZARKS):
    path = write_basin(folder / "basin.geojson", outlines_km, plane)
    return isohyet.import_basin(path, name, subbasin_field="name")


def run(name, basin, pmp="example", **keys):
    """Run a study on a real worker and return its row of report.result."""
    (job,) = isohyet.run_study({"name": name, "basin": basin, "pmp": pmp, **keys}, timeout=300)
    assert job.state == "succeeded", job.error
    return rows("result", {"study": name, "version": job.version})[0]


def rows(view, result, order="1"):
    return isohyet.query(
        f"SELECT * FROM report.{view} WHERE study = %s AND version = %s ORDER BY {order}",
        [result["study"], result["version"]],
    )


def hyetographs(result):
    series = {}
    for row in rows("hyetograph", result, "end_minute"):
        series.setdefault(row["subbasin"], []).append(row["depth_mm"])
    return {name: np.array(depths) for name, depths in series.items()}


def basin_hyetograph(result):
    return np.array([row["depth_mm"] for row in rows("basin_hyetograph", result, "end_minute")])
