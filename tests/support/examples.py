"""The example PMP table, and made-up basins as files."""

import json
from pathlib import Path

import numpy as np
import shapely

from isohyet.method.dad import Dad
from isohyet.method.plane import Plane
from isohyet.units import KM2_PER_MI2, MM_PER_IN

REFERENCE = Path(__file__).parents[1] / "reference"
EXAMPLE_PMP = REFERENCE / "example_pmp.csv"
OZARKS = Plane(-92.5, 36.5)


def example_dad():
    rows = np.loadtxt(EXAMPLE_PMP, delimiter=",", skiprows=1)
    return Dad(rows[:, 0] * KM2_PER_MI2, np.array([6.0, 12, 24, 48, 72]), rows[:, 1:] * MM_PER_IN)


def write_basin(path, outlines_km, plane=OZARKS):
    """A GeoJSON file of named outlines, which are in km on `plane`."""
    features = [
        {
            "type": "Feature",
            "properties": {"name": name},
            "geometry": shapely.geometry.mapping(plane.unproject(outline)),
        }
        for name, outline in outlines_km.items()
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return path
