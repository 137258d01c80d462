"""The idealized storm: an elliptical pattern placed for the greatest 18-hour volume (WMO-1045, 5.2.7)."""

from isohyet.studies.idealized.inputs import check
from isohyet.studies.idealized.spec import Spec
from isohyet.studies.idealized.study import run

__all__ = ["Spec", "check", "run"]
