"""A design storm from an observed one: maximized by sliding and transposed to the basin (WMO-1045, 2.11.2)."""

from isohyet.studies.observed.inputs import check
from isohyet.studies.observed.spec import Spec
from isohyet.studies.observed.study import run

__all__ = ["Spec", "check", "run"]
