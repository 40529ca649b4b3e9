"""Create the tables."""

from typing import Any

from alembic import op
from sqlalchemy import BigInteger, Boolean, Column, Integer, LargeBinary, String, Text

revision = "1"
down_revision = None

_MODELS = ("erbs", "tamura", "tamura_refit", "window_net")
_ROLES = ("ghi", "dhi", "dni", "poa", "reference")
_STATISTICS = ("mean_dw", "min_dw", "max_dw", "sd_dw", "samples", "flags")


def _create(
    table: str, key: dict[str, Any], required: dict[str, Any], rest: dict[str, Any]
) -> None:
    op.create_table(
        table,
        Column("station", String(32), primary_key=True),
        *(Column(name, kind, primary_key=True) for name, kind in key.items()),
        *(Column(name, kind, nullable=False) for name, kind in required.items()),
        *(Column(name, kind) for name, kind in rest.items()),
    )


def upgrade() -> None:
    journal = {"journal": String(8)}
    _create(
        "stations",
        {},
        {},
        {"description": Text, "health": Text, "journal": String(8), "health_received": BigInteger},
    )
    _create(
        "calibrations",
        {"calibration": String(8)},
        {"received": BigInteger, "description": Text},
        {},
    )
    _create("coefficient_files", {"coefficients": String(8)}, {"data": LargeBinary}, {})
    _create("journals", journal, {"complete_seq": Integer}, {})
    _create("losses", journal | {"first_seq": Integer, "last_seq": Integer}, {}, {})
    _create("day_sums", {"day": Integer}, {"made_from": String(32), "data": LargeBinary}, {})
    op.create_table(
        "collectors",
        Column("collector", String(16), primary_key=True),
        Column("beat", BigInteger, nullable=False),
    )
    setting = {"boot": Integer, "uptime_s": BigInteger, "minute": Integer}
    _create("clock_settings", journal | {"seq": Integer}, setting, {})
    required = {
        "clock_suspect": Boolean,
        "received": BigInteger,
        "flags": Integer,
        "boot": Integer,
        "uptime_s": BigInteger,
        "clock_step_ms": BigInteger,
        "calibration": String(8),
        "coefficients": String(8),
    }
    values = ["minute", "kt_e4", "mf_e4", "sky"]
    values += [f"estimated_{model}_dhi_dw" for model in _MODELS]
    values += [f"measured_{role}_{name}" for role in _ROLES for name in _STATISTICS]
    _create("minutes", journal | {"seq": Integer}, required, dict.fromkeys(values, Integer))
    op.create_index("minutes_by_time", "minutes", ["station", "minute"])
