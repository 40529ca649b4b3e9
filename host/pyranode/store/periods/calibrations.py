"""Reading minutes under another sensitivity or other coefficients than they were made with."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import sqlalchemy as sa

from pyranode.errors import PyranodeError
from pyranode.irradiance.separation.adaptation import Adaptation
from pyranode.irradiance.separation.coefficients import ever_shipped, to_bytes
from pyranode.station.messages import Description, SensorLabel
from pyranode.store.db.database import Database
from pyranode.store.db.engines import insert
from pyranode.store.db.schema import coefficient_files
from pyranode.store.periods.period import Period, Periods
from pyranode_core.coefficients import Coefficients

_MOST_DRIFT = 1.5  # no new certificate changes a sensitivity by such a factor


@dataclass(frozen=True)
class Recompute:
    """Other sensitivities, coefficients or another model, to apply while stored rows are read.

    The store itself does not change.
    """

    # What to multiply values by: by the calibration id that they were measured under, then by role.
    factors: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    coefficients: Coefficients | None = None
    model: str | None = None  # one that only the host runs
    # By role: the offset that replaces a minute's own, wherever the role has a factor.
    offsets: Mapping[str, float] = field(default_factory=dict)

    def pyranometer(
        self, period: Period, coefficients: Coefficients
    ) -> tuple[Coefficients, SensorLabel | None]:
        """Return a file and the pyranometer as they meet in a period, after any rescaling."""
        label, correction = period.channels.get("ghi"), Adaptation.of(coefficients)
        factor = self.factors.get(period.calibration, {}).get("ghi", 1)
        if label is None or factor == 1:
            return coefficients, label
        if correction.needs_sensitivity:  # then it is for GHI as that was measured
            coefficients = correction.tied_to(label).added_to(coefficients)
        return coefficients, label.model_copy(update={"sensitivity": label.sensitivity / factor})


def _may_be_one(one: SensorLabel | None, other: SensorLabel) -> bool:
    """Whether two labels without serial numbers may be of the same sensor."""
    if one is None or one.serial or other.serial or one.model != other.model:
        return False
    return 1 / _MOST_DRIFT < one.sensitivity / other.sensitivity < _MOST_DRIFT


def same_sensor(descriptions: Sequence[Description], index: int, role: str) -> set[str]:
    """Return the calibration ids in which `role` had the same sensor as in `descriptions[index]`.

    The same sensor has the same serial number, and names no other model. Without serial numbers, it
    has the same model and a similar sensitivity, and no other sensor came in between.
    """
    wanted, labels = (
        descriptions[index].channels[role],
        [d.channels.get(role) for d in descriptions],
    )
    same = {index}
    for at, label in enumerate(labels):
        if label and wanted.serial:
            models = {label.model, wanted.model} - {""}
            alike = label.serial == wanted.serial and len(models) < 2
        else:
            between = labels[min(at, index) : max(at, index) + 1]
            alike = all(_may_be_one(each, wanted) for each in between)
        if alike:
            same.add(at)
    return {descriptions[at].calibration for at in same}


def index_of(periods: Periods, calibration: str) -> int:
    """Return the index of the newest description with a calibration id, which may be `latest`."""
    ids = [each.calibration for each in periods.descriptions]
    found = [at for at, each in enumerate(ids) if calibration in (each, "latest")]
    if not found:
        listed = ", ".join(dict.fromkeys(ids)) or "those in pyranode calibrate history"
        raise PyranodeError(
            f"{periods.station} has no calibration {calibration!r:.20}. "
            f"Give latest, or one of {listed}."
        )
    return found[-1]


def factors_to(periods: Periods, calibration: str) -> dict[str, dict[str, float]]:
    """Return the factors that rescale stored values to the sensitivities of `calibration`.

    They are keyed by calibration id and then by role. A role that had another sensor gets none.
    """
    index, known = index_of(periods, calibration), periods.descriptions
    factors: dict[str, dict[str, float]] = {each.calibration: {} for each in known}
    for role, new in known[index].channels.items():
        same = same_sensor(known, index, role)
        for each in known:
            if each.calibration in same:
                factors[each.calibration][role] = each.channels[role].sensitivity / new.sensitivity
    return factors


def offsets_of(periods: Periods, calibration: str) -> dict[str, float]:
    """Return a calibration's offsets by role."""
    channels = periods.descriptions[index_of(periods, calibration)].channels
    return {role: label.offset for role, label in channels.items()}


def save_coefficients(db: Database, station: str, coefficients: Coefficients) -> None:
    row = {"station": station, "coefficients": coefficients.id, "data": to_bytes(coefficients)}
    with db.writing() as connection:
        connection.execute(
            insert(connection, coefficient_files).values(row).on_conflict_do_nothing()
        )


def known_coefficients(db: Database, station: str) -> dict[str, Coefficients]:
    """Return by id the files that were shipped, and those that were pushed to a station."""
    query = sa.select(coefficient_files.c.data).where(coefficient_files.c.station == station)
    with db.reading() as connection:
        pushed = map(Coefficients, connection.scalars(query).all())
    return ever_shipped() | {each.id: each for each in pushed}
