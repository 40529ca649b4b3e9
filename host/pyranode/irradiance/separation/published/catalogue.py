"""Every published model, by name. A new one is its function, and one more row here.

A model takes a `Sky` and gives each row a diffuse fraction, as `Sky.fraction` describes. A fit
takes a `Sky` and its measured fractions, NaN where they may not be learnt from, and returns a
model. Their modules are imported on first use, so that `--help` need not wait for pvlib.
"""

from pkgutil import resolve_name
from typing import Any, NamedTuple


class Entry(NamedTuple):
    """Where a model or a fit is, as `module:name` in this package. Calling the entry calls it."""

    place: str
    ahead_minutes: int = 0  # of later GHI that a row's result can depend on
    whole_months: bool = False  # whether it depends on which rows of the month have light

    @property
    def function(self) -> Any:
        return resolve_name(f"{__package__}.{self.place}")

    def __call__(self, *arguments: Any) -> Any:
        return self.function(*arguments)


FIXED = {
    "orgill-hollands": Entry("from_pvlib:orgill_hollands"),
    "reindl": Entry("pagola:REINDL"),
    "louche": Entry("from_pvlib:louche"),
    "dirint": Entry("from_pvlib:dirint", ahead_minutes=1),
    "engerer2": Entry("engerer:engerer2"),
    "starke3": Entry("starke:starke3", ahead_minutes=1440),  # to the end of the day
    "yang5": Entry("yang:yang5", ahead_minutes=60),  # to the end of the hour
    "ruiz-arias-1": Entry("ruiz_arias:from_kt"),
    "ruiz-arias-2": Entry("ruiz_arias:from_kt_and_air_mass"),
    "skartveit": Entry("skartveit:skartveit", ahead_minutes=1),
    "pagola-erbs": Entry("pagola:SPANISH_ERBS"),
    "pagola-orgill-hollands": Entry("pagola:SPANISH_ORGILL_HOLLANDS"),
    "pagola-reindl": Entry("pagola:SPANISH_REINDL"),
    "pagola-louche": Entry("pagola:SPANISH_LOUCHE"),
    "oumbe": Entry("oumbe:sede_boqer"),
    "oumbe-adaptive": Entry("oumbe:adaptive", whole_months=True),
}
FITTED = {
    "erbs-fit": Entry("pagola:ERBS.refit"),
    "orgill-hollands-fit": Entry("pagola:ORGILL_HOLLANDS.refit"),
    "reindl-fit": Entry("pagola:REINDL.refit"),
    "louche-fit": Entry("pagola:LOUCHE.refit"),
    "cluster-kernel": Entry("cluster_kernel:fit", ahead_minutes=15),
    "oumbe-fit": Entry("oumbe:fit"),
}


def minutes_ahead(name: str, step_minutes: int = 1) -> int:
    """Return how far at most a model looks ahead, in minutes. A fit's learning is not counted."""
    ahead = (FIXED | FITTED)[name].ahead_minutes
    return max(ahead, step_minutes) if ahead else 0


def needs_only_the_past(name: str) -> bool:
    """Whether a model can give each row as it arrives."""
    return name in FIXED and not (FIXED[name].ahead_minutes or FIXED[name].whole_months)
