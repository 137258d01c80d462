"""The global search for the idealized storm's placement, with a proven upper bound.

docs/explanation/search.md derives it. `objective` is what is maximized, `bounds` holds the inequalities,
`branch` narrows the placements down with them, `climb` polishes, and `choose` picks the result.
"""

from isohyet.method.idealized.search.choose import Placement, Search, search
from isohyet.method.idealized.search.maps import depth_by_centre, depth_by_orientation

__all__ = ["Placement", "Search", "depth_by_centre", "depth_by_orientation", "search"]
