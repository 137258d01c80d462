"""Where the storm goes: the search, or the answer of an earlier search with the same inputs."""

from dataclasses import replace

import numpy as np
from sqlalchemy import Connection

from isohyet.method.idealized.increments import labels_18h
from isohyet.method.idealized.search import Placement, search
from isohyet.method.plane import Plane
from isohyet.store import idealized
from isohyet.store.catalogue import digest
from isohyet.store.idealized import Maximum, Proof
from isohyet.store.outcome import METHOD_VERSION
from isohyet.studies import Progress
from isohyet.studies.idealized.inputs import Inputs


def place(conn: Connection, inputs: Inputs, progress: Progress) -> tuple[Proof, tuple[Maximum, ...]]:
    site, pattern, given = inputs.site, inputs.pattern, inputs.spec.placement
    areas_km2 = inputs.storm_areas_km2 if given.storm_area is None else np.array([given.storm_area])
    labels_mm = labels_18h(pattern, inputs.pmp.dad, areas_km2)
    limits = (inputs.preferred_deg, given.centre, given.orientation, given.keep_within_40)
    shape = (pattern.areas_km2, pattern.axis_ratio)
    key = digest(METHOD_VERSION, site.basin.plane.proj, site.target, *shape, areas_km2, labels_mm, limits)

    if (earlier := idealized.first_search(conn, key)) is not None:
        progress("taking the placement from an earlier result")
        proof, maxima = idealized.load_search(conn, earlier)
        return replace(proof, reused_from=earlier), maxima

    progress("searching for the placement")
    found = search(
        site.target,
        pattern,
        labels_mm,
        areas_km2,
        inputs.preferred_deg,
        centre_km=inputs.centre_km,
        orientation_deg=given.orientation,
        within_40=given.keep_within_40,
    )
    maxima = tuple(_maximum(site.basin.plane, at) for at in (found.best, *found.others))
    return Proof(key, None, pattern.axis_ratio, found.bound_mm, found.closed), maxima


def _maximum(plane: Plane, at: Placement) -> Maximum:
    lon, lat = map(float, plane.to_lonlat(at.x_km, at.y_km))
    return Maximum(centre_lon=lon, centre_lat=lat, **vars(at))
