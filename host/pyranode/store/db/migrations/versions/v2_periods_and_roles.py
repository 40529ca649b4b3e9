"""Give each minute its description and its interval, and pack the roles beside GHI.

Rows are copied piece by piece, so memory does not grow with the store.
"""

import json
import logging
from collections.abc import Iterator, Mapping
from typing import Any

import sqlalchemy as sa
from alembic import context, op
from sqlalchemy import BigInteger, Boolean, Column, Integer, SmallInteger, String, Text

from pyranode.store.db.engines import insert_many

revision = "2"
down_revision = "1"

_log = logging.getLogger("pyranode.store")

_PIECE_ROWS = 20_000
_MODELS = ("erbs", "tamura", "tamura_refit", "window_net")
_OTHER_ROLES = ("dhi", "dni", "poa", "reference")
_STATISTICS = ("mean_dw", "min_dw", "max_dw", "sd_dw", "samples", "flags")
_VALUES = ["kt_e4", "mf_e4", "sky", *(f"estimated_{model}_dhi_dw" for model in _MODELS)]
_VALUES += [f"measured_ghi_{name}" for name in _STATISTICS]


def _required(**kinds: Any) -> list[Column[Any]]:
    return [Column(name, kind, nullable=False, autoincrement=False) for name, kind in kinds.items()]


def _create_descriptions() -> sa.Table:
    return op.create_table(
        "descriptions",
        *_required(station=String(32), number=Integer, calibration=String(8)),
        *_required(received=BigInteger, description=Text),
        Column("journal", String(8)),
        Column("first_seq", Integer),
        Column("first_boot", Integer),
        *_required(settled=Boolean),
        sa.PrimaryKeyConstraint("station", "number"),
    )


def _create_amendments() -> None:
    op.create_table(
        "amendments",
        *_required(station=String(32), number=Integer, start_minute=Integer),
        Column("end_minute", Integer),
        *_required(last_description=Integer, layout=Text, made=BigInteger),
        Column("undone", BigInteger),
        sa.PrimaryKeyConstraint("station", "number"),
    )


def _create_alert_log() -> None:
    op.create_table(
        "alert_log",
        *_required(station=String(32), kind=String(32), subject=String(64), first_minute=Integer),
        Column("last_minute", Integer),
        *_required(message=Text),
        sa.PrimaryKeyConstraint("station", "kind", "subject", "first_minute"),
    )
    op.create_index("alert_log_by_end", "alert_log", ["station", "last_minute"])


def _create_outlets() -> None:
    op.create_table(
        "outbox",
        *_required(id=String(32), number=BigInteger, queued=BigInteger, claimed=BigInteger),
        *_required(body=Text),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_table(
        "sunspec_units",
        *_required(station=String(32), unit=Integer),
        sa.PrimaryKeyConstraint("station"),
    )


def _create_sources() -> None:
    op.create_table(
        "sources",
        *_required(station=String(32), kind=String(16)),
        Column("silent_after", Integer),
        Column("bookmark", Text),
        *_required(skipped=BigInteger),
        Column("problem", Text),
        sa.PrimaryKeyConstraint("station"),
    )
    op.create_table(
        "replaced",
        *_required(station=String(32), revision=Integer, minute=Integer, step=SmallInteger),
        *_required(received=BigInteger, replaced=BigInteger),
        *(Column(f"measured_ghi_{name}", Integer) for name in _STATISTICS),
        Column("roles", Text),
        Column("readings", sa.LargeBinary),
        sa.PrimaryKeyConstraint("station", "revision", "minute"),
    )


def _create_sensor_watch() -> None:
    op.create_table(
        "sensor_days",
        *_required(station=String(32), day=Integer, made_from=String(32), data=sa.LargeBinary),
        sa.PrimaryKeyConstraint("station", "day"),
    )
    op.create_table(
        "sensor_alerts",
        *_required(station=String(32), method=String(8), newest_minute=Integer),
        *_required(due_minute=Integer, alerts=Text),
        sa.PrimaryKeyConstraint("station"),
    )
    op.create_table(
        "care",
        *_required(station=String(32), minute=Integer, kind=String(16), text=Text),
        sa.PrimaryKeyConstraint("station", "minute", "kind"),
    )


def _create_minutes() -> sa.Table:
    table = op.create_table(
        "minutes",
        *_required(station=String(32), journal=String(8), seq=Integer),
        *_required(superseded=SmallInteger, step=SmallInteger),
        Column("minute", Integer),
        *_required(clock_suspect=Boolean, confirmed=Boolean, received=BigInteger, flags=Integer),
        *_required(boot=Integer, uptime_s=BigInteger, clock_step_ms=BigInteger),
        *_required(calibration=String(8), coefficients=String(8), description=Integer),
        *(Column(name, Integer) for name in _VALUES),
        Column("roles", Text),
        Column("readings", sa.LargeBinary),
        sa.PrimaryKeyConstraint("station", "journal", "seq", "superseded"),
    )
    op.create_index("minutes_by_time", "minutes", ["station", "minute"])
    return table


def _number_descriptions(connection: sa.Connection, table: sa.Table) -> dict[str, dict[str, int]]:
    """Fill `descriptions`. Return each station's newest number for each calibration id.

    Version 1 kept the first description of each id and the latest of all, but not when a change of
    planes fell. The minutes of the latest id stay under the latest planes, as they were exported.
    """
    known: dict[str, list[tuple[str, int]]] = {}
    firsts = (
        "SELECT station, description, received FROM calibrations ORDER BY received, calibration"
    )
    for station, text, received in connection.exec_driver_sql(firsts):
        known.setdefault(station, []).append((text, received))
    latest = "SELECT station, description FROM stations WHERE description IS NOT NULL"
    for station, text in connection.exec_driver_sql(latest):
        earlier = known.setdefault(station, [])
        if not earlier or json.loads(earlier[-1][0]) != json.loads(text):
            earlier.append((text, earlier[-1][1] if earlier else 0))

    numbers: dict[str, dict[str, int]] = {}
    for station, texts in known.items():
        for number, (text, received) in enumerate(texts, 1):
            calibration = json.loads(text)["calibration"]
            numbers.setdefault(station, {})[calibration] = number
            row = {"station": station, "number": number, "calibration": calibration}
            row |= {"received": received, "description": text, "settled": True}
            connection.execute(table.insert().values(row))
        if len({json.dumps(json.loads(text)["layout"]) for text, _ in texts}) > 1:
            _log.warning(
                "%s has had more than one site or set of planes, and the old database did not "
                "record when planes changed. See pyranode calibrate history; amend corrects it.",
                station,
            )
    return numbers


def _varint(whole: int | None) -> bytes:
    code, data = 0 if whole is None else 2 * whole + 1 if whole >= 0 else -2 * whole, bytearray()
    while code > 127:
        data.append(code & 127 | 128)
        code >>= 7
    return bytes([*data, code])


def _with_other_roles(old: Mapping[Any, Any], names: list[str]) -> dict[str, Any]:
    """Return a new row, with `roles` and `readings` as `store.readings` has them."""
    roles = [role for role in _OTHER_ROLES if old[f"measured_{role}_samples"] is not None]
    numbers = (
        value and 10 * value if name.endswith("_dw") else value
        for role in roles
        for name in _STATISTICS
        for value in [old[f"measured_{role}_{name}"]]
    )
    packed = {"roles": ",".join(roles), "readings": b"".join(map(_varint, numbers))}
    return {name: old[name] for name in names} | packed


def _pieces(connection: sa.Connection, old: sa.Table) -> Iterator[tuple[str, Any]]:
    """Yield each station with conditions that select some of its rows at a time."""
    spans = sa.select(old.c.station, old.c.journal, sa.func.min(old.c.seq))
    for station, journal, seq in connection.execute(spans.group_by("station", "journal")).all():
        of_journal = (old.c.station == station) & (old.c.journal == journal)
        while seq is not None:
            yield station, of_journal & old.c.seq.between(seq, seq + _PIECE_ROWS - 1)
            following = sa.select(sa.func.min(old.c.seq)).where(old.c.seq >= seq + _PIECE_ROWS)
            seq = connection.scalar(following.where(of_journal))


def _copy_minutes(connection: sa.Connection, numbers: dict[str, dict[str, int]]) -> None:
    is_sqlite = connection.dialect.name == "sqlite"
    op.drop_index("minutes_by_time")
    op.rename_table("minutes", "minutes_v1")
    if not is_sqlite:
        op.execute("ALTER INDEX minutes_pkey RENAME TO minutes_v1_pkey")
    old, new = sa.Table("minutes_v1", sa.MetaData(), autoload_with=connection), _create_minutes()
    columns: dict[str, Any] = {column.name: column for column in old.c if column.name in new.c}
    columns |= {"superseded": sa.literal(0), "step": sa.literal(1), "confirmed": sa.true()}
    others = [c for c in old.c if c.name.startswith("measured_") and c.name not in new.c]
    has_others = sa.or_(*(old.c[f"measured_{role}_samples"].is_not(None) for role in _OTHER_ROLES))
    total, done = connection.scalar(sa.select(sa.func.count()).select_from(old)), 0
    with context.config.attributes["progress"]("Migrating the database", total) as report:
        for station, piece in _pieces(connection, old):
            by_id = numbers.get(station, {"": 0})
            latest = max(by_id.values())
            columns["description"] = sa.case(by_id, value=old.c.calibration, else_=latest)
            names, rows = list(columns), sa.select(*(c.label(n) for n, c in columns.items()))
            copy = new.insert().from_select(names, rows.where(piece, ~has_others))
            done += connection.execute(copy.execution_options(preserve_rowcount=True)).rowcount
            found = connection.execute(rows.add_columns(*others).where(piece, has_others))
            for some in found.mappings().partitions(2000):
                done += insert_many(connection, new, [_with_other_roles(r, names) for r in some])
            if is_sqlite:  # the next piece takes the freed pages, so the file does not double
                connection.execute(old.delete().where(piece))
            report(done)
    op.drop_table("minutes_v1")


def upgrade() -> None:
    connection = op.get_bind()
    _create_amendments()
    _create_alert_log()
    _create_outlets()
    _create_sources()
    _create_sensor_watch()
    _copy_minutes(connection, _number_descriptions(connection, _create_descriptions()))
    op.drop_table("calibrations")
    with op.batch_alter_table("stations") as stations:
        stations.drop_column("description")
    for name in ("doubts", "doubted_seq"):
        op.add_column("journals", Column(name, Integer, nullable=False, server_default="0"))
    op.execute("DELETE FROM day_sums")
