"""What a reviewer should know about where an idealized storm was placed."""

from collections.abc import Iterator

import numpy as np
from shapely import Point

from isohyet.method.arrays import Floats
from isohyet.method.idealized.increments import excess_over_table
from isohyet.store.idealized import Maximum, Proof
from isohyet.studies.idealized.inputs import Inputs
from isohyet.units import KM2_PER_MI2


def scope_warnings(inputs: Inputs) -> Iterator[str]:
    """HMR 52 holds for basins of 10 to 20,000 mi² east of 105°W in the United States."""
    site, units = inputs.site, inputs.pmp.units
    if inputs.spec.pattern is None:
        if not 10 <= round(site.target.area / KM2_PER_MI2, 2) <= 20_000:
            area = units.area_text(site.target.area)
            yield f"HMR 52's pattern holds for 10 to 20,000 mi². Here it is used on {area}."
        if not (-105 <= site.basin.plane.lon <= -66.5 and 24.4 <= site.basin.plane.lat <= 49.4):
            yield "HMR 52's pattern holds east of 105°W in the United States. This basin lies elsewhere."
    overlap_km2 = site.subbasin_areas_km2.sum() - site.basin.area_km2
    if overlap_km2 > 1e-4 * site.basin.area_km2:
        yield (
            f"The sub-basins overlap by {units.area_text(overlap_km2)}. The basin counts that once, but a flood "
            "model that takes each sub-basin's hyetograph counts it again."
        )


def placement_warnings(
    inputs: Inputs, proof: Proof, at: Maximum, trial_areas_km2: Floats, trial_depths_mm: Floats
) -> Iterator[str]:
    units, given = inputs.pmp.units, inputs.spec.placement
    if given.storm_area is None:
        for end, side in ((0, "smaller"), (-1, "larger")):
            if at.storm_area_km2 == inputs.storm_areas_km2[end] != inputs.pattern.storm_areas_km2[end]:
                yield (
                    f"The best storm area, {units.area_text(at.storm_area_km2)}, is at the edge of the PMP table. "
                    f"A {side} one may give more: extend the table."
                )
    elif (gain := trial_depths_mm.max() / at.depth_mm - 1) > 0.005:
        best_km2 = trial_areas_km2[np.argmax(trial_depths_mm)]
        yield (
            f"The given storm area is not the worst case: at the same centre and orientation, "
            f"{units.area_text(best_km2)} gives {100 * gain:.1f} % more in 18 hours."
        )
    if inputs.centre_km and not inputs.site.target.convex_hull.intersects(Point(inputs.centre_km)):
        yield "The given centre lies outside the area that the storm is maximized on, so depths are not the greatest."
    if not proof.closed:
        yield (
            f"The search used its whole budget. The greatest 18-hour depth is proven to be at most "
            f"{100 * (proof.bound_mm / at.depth_mm - 1):.2f} % above this result."
        )
    if excess := excess_over_table(inputs.pmp.dad, at.storm_area_km2):
        duration_h, excess_mm = excess
        yield (
            f"At the storm area the PMP table's 6-hour increments grow with duration. They were ranked, so the "
            f"storm exceeds the table, most at {duration_h:g} h, by {units.depth_text(excess_mm)}."
        )
