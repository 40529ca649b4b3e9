"""Add the log of changes, what undoing an import needs, and the precedence of overlapping rows.

Amendments and notes move into the log. The new columns may be null and have no default, so neither
kind of database rewrites any row.
"""

import json
from collections import Counter
from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "3"
down_revision = "2"


def _create_deliveries() -> None:
    required: dict[str, Any] = {
        "amendments": sa.Integer,
        "received": sa.BigInteger,
        "step": sa.SmallInteger,
        "first_minute": sa.Integer,
        "last_minute": sa.Integer,
        "mode": sa.String(8),
        "coefficients": sa.String(8),
        "columns": sa.Text,
        "description": sa.Text,
        "starts": sa.LargeBinary,
        "data": sa.LargeBinary,
    }
    op.create_table(
        "deliveries",
        sa.Column("station", sa.String(32), primary_key=True),
        sa.Column("serial", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("number", sa.Integer),
        *(sa.Column(name, kind, nullable=False) for name, kind in required.items()),
    )
    for table in ("minutes", "replaced", "descriptions"):
        op.add_column(table, sa.Column("delivery", sa.Integer))
    op.add_column("replaced", sa.Column("replaced_by", sa.Integer))
    op.add_column("replaced", sa.Column("clock_suspect", sa.Boolean))
    op.add_column("replaced", sa.Column("description", sa.Integer))
    op.add_column("replaced", sa.Column("calibration", sa.String(8)))
    op.add_column("replaced", sa.Column("coefficients", sa.String(8)))


def _move_into(changes: sa.Table) -> None:
    """Make entries of the amendments and notes. A note is dated by the time that it tells of."""
    connection, entries = op.get_bind(), list[dict[str, Any]]()
    for old in connection.exec_driver_sql("SELECT * FROM amendments ORDER BY number").mappings():
        entry = dict(old) | {"kind": "amendment", "reason": ""}
        details = {"last_description": entry.pop("last_description")}
        entries.append(entry | {"details": details | {"layout": json.loads(entry["layout"])}})
        del entries[-1]["layout"]
    notes = Counter[str]()
    listed = "SELECT station, minute, kind, text FROM care ORDER BY minute, kind"
    for station, minute, done, text in connection.exec_driver_sql(listed):
        notes[station] += 1
        entry = {"station": station, "kind": "note", "number": notes[station], "made": 60 * minute}
        entry |= {"start_minute": minute, "end_minute": minute + 1}
        entries.append(entry | {"reason": text, "details": {"done": done}})
    # Amendments must stay in the order of their numbers, even if the host's clock was set back.
    latest, positions = Counter[tuple[str, str]](), Counter[str]()
    for entry in entries:
        key = entry["station"], entry["kind"]
        entry["position"] = latest[key] = max(latest[key], entry["made"])
    for entry in sorted(entries, key=lambda each: each["position"]):
        positions[entry["station"]] += 1
        entry |= {"position": positions[entry["station"]], "details": json.dumps(entry["details"])}
        connection.execute(changes.insert().values(entry))
    op.drop_table("amendments")
    op.drop_table("care")


def upgrade() -> None:
    for table in ("minutes", "replaced"):
        op.add_column(table, sa.Column("precedence", sa.Integer))
    _create_deliveries()
    changes = op.create_table(
        "changes",
        sa.Column("station", sa.String(32), primary_key=True),
        sa.Column("kind", sa.String(16), primary_key=True),
        sa.Column("number", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("position", sa.Integer, nullable=False),
        sa.Column("made", sa.BigInteger, nullable=False),
        sa.Column("undone", sa.BigInteger),
        sa.Column("reason", sa.Text, nullable=False),
        sa.Column("start_minute", sa.Integer),
        sa.Column("end_minute", sa.Integer),
        sa.Column("details", sa.Text, nullable=False),
        sa.Column("data", sa.LargeBinary),
    )
    _move_into(changes)
    for cache in ("day_sums", "sensor_days"):  # which were made without the screen
        op.execute(f"DELETE FROM {cache}")
