"""Reading a user's coefficient file, and tying its gain to a pyranometer."""

import logging
from pathlib import Path

from pyranode.errors import PyranodeError
from pyranode.formats.output import replacing
from pyranode.irradiance.separation.adaptation import (
    Adaptation,
    for_sensor,
    has_lapsed,
    lapse_notes,
)
from pyranode.irradiance.separation.coefficients import shipped, to_bytes
from pyranode.station.config import Station
from pyranode.station.messages import SensorLabel
from pyranode.station.text import cannot_read
from pyranode_core.coefficients import MAX_BYTES, Coefficients

_log = logging.getLogger(__name__)


def read_coefficients(path: Path | None) -> Coefficients:
    """Return a user's file, or with no path the shipped one."""
    if path is None:
        return shipped()
    try:
        with path.open("rb") as file:
            return Coefficients(file.read(MAX_BYTES + 1))
    except OSError as error:
        raise cannot_read(path, error) from None
    except ValueError as error:
        raise PyranodeError(
            f"{path}: {error}. Give the file as `pyranode calibrate split -o` wrote it."
        ) from None


def in_use(path: Path | None, station: Station | None) -> tuple[Coefficients, list[str]]:
    """Return a file, else a station's, else the shipped one, as it applies to the station's GHI.

    With it comes a note if its gain has lapsed.
    """
    fitted = read_coefficients(path or (station.coefficients if station else None))
    label = station.sensor("ghi") if station else None
    if label is None and Adaptation.of(fitted).scales:
        _log.info(
            "Coefficients %s correct the campaign's pyranometer. If it has had a new sensitivity "
            "since, give a station file with [channels.ghi], or fit again.",
            fitted.id,
        )
    return for_sensor(fitted, label), lapse_notes(fitted, label)


def tied_to(path: Path | None, label: SensorLabel | None) -> Coefficients:
    """Return a file that is about to serve a running pyranometer.

    If its gain was fitted at an unknown sensitivity, the present one is first written into it, so
    that the gain lapses when the sensitivity changes.
    """
    fitted = read_coefficients(path)
    correction = Adaptation.of(fitted)
    if path is None or label is None or not correction.needs_sensitivity:
        return fitted
    if has_lapsed(fitted, label):
        raise PyranodeError(
            f"{path}: has a gain for an unknown sensitivity, and ghi has been calibrated since the "
            "campaign, so it could be corrected twice. Run pyranode calibrate split again, with "
            "the campaign's --sensitivity."
        )
    tied = correction.tied_to(label).added_to(fitted)
    with replacing(path) as file:
        file.write(to_bytes(tied))
    _log.info(
        "%s: its gain now holds for sensitivity %g only, and its id is %s.",
        path, label.sensitivity, tied.id,
    )  # fmt: skip
    return tied
