"""The tables as they are today. A change here needs a migration beside it."""

from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    PrimaryKeyConstraint,
    SmallInteger,
    String,
    Table,
    Text,
)

from pyranode_core import models

_STATISTICS = ("mean_dw", "min_dw", "max_dw", "sd_dw", "samples", "flags")
GHI_COLUMNS = tuple(f"measured_ghi_{name}" for name in _STATISTICS)
GHI, GHI_MIN, GHI_MAX, GHI_SD, GHI_SAMPLES, GHI_FLAGS = GHI_COLUMNS


def estimated_column(model: str) -> str:
    return f"estimated_{model.replace('-', '_')}_dhi_dw"


metadata = MetaData()

stations = Table(
    "stations",
    metadata,
    Column("station", String(32), primary_key=True),
    Column("health", Text),  # the latest `health` message
    Column("journal", String(8)),  # the one that it names
    Column("health_received", BigInteger),  # seconds since 1970, by the host's clock
)

# Each change of a station's site, planes or sensors, numbered from 1. See `announcements`.
descriptions = Table(
    "descriptions",
    metadata,
    Column("station", String(32), primary_key=True),
    Column("number", Integer, primary_key=True, autoincrement=False),
    Column("calibration", String(8), nullable=False),
    Column("received", BigInteger, nullable=False),
    Column("description", Text, nullable=False),  # the `station` message
    # The journal that was being written before the change, and where in it the change falls.
    Column("journal", String(8)),
    Column("first_seq", Integer),
    Column("first_boot", Integer),
    Column("settled", Boolean, nullable=False),  # false until the logger has said where it stands
    Column("delivery", Integer),  # the serial number of the one that brought it, if any did
)

# The log of what was done to a station's record. See `periods.log`.
changes = Table(
    "changes",
    metadata,
    Column("station", String(32), primary_key=True),
    Column("kind", String(16), primary_key=True),
    Column("number", Integer, primary_key=True, autoincrement=False),  # by station and kind
    Column("position", Integer, nullable=False),  # among all of the station's entries
    Column("made", BigInteger, nullable=False),  # seconds since 1970
    Column("undone", BigInteger),
    Column("reason", Text, nullable=False),
    Column("start_minute", Integer),  # of the rows that it concerns
    Column("end_minute", Integer),
    Column("details", Text, nullable=False),  # JSON, in its kind's own terms
    Column("data", LargeBinary),  # whatever is too large to be read with every entry
)

# The rows of each import as they came. See `write.deliveries`.
deliveries = Table(
    "deliveries",
    metadata,
    Column("station", String(32), primary_key=True),
    Column("serial", Integer, primary_key=True, autoincrement=False),
    Column("number", Integer),  # of the import, or null for a topic's or a Modbus sensor's rows
    Column("amendments", Integer, nullable=False),
    Column("received", BigInteger, nullable=False),
    Column("step", SmallInteger, nullable=False),
    Column("first_minute", Integer, nullable=False),
    Column("last_minute", Integer, nullable=False),
    Column("mode", String(8), nullable=False),
    Column("coefficients", String(8), nullable=False),
    Column("columns", Text, nullable=False),
    Column("description", Text, nullable=False),
    Column("starts", LargeBinary, nullable=False),
    Column("data", LargeBinary, nullable=False),
)

# Coefficient files that were pushed, so that a minute's id can be looked up.
coefficient_files = Table(
    "coefficient_files",
    metadata,
    Column("station", String(32), primary_key=True),
    Column("coefficients", String(8), primary_key=True),
    Column("data", LargeBinary, nullable=False),
)

journals = Table(
    "journals",
    metadata,
    Column("station", String(32), primary_key=True),
    Column("journal", String(8), primary_key=True),
    Column("complete_seq", Integer, nullable=False),  # all up to here is stored, or is a loss
    # How often the journal was doubted, and from which record on the last time. See `gaps.doubt`.
    Column("doubts", Integer, nullable=False, server_default="0"),
    Column("doubted_seq", Integer, nullable=False, server_default="0"),
)

# Records that a logger was asked for and no longer had.
losses = Table(
    "losses",
    metadata,
    Column("station", String(32), primary_key=True),
    Column("journal", String(8), primary_key=True),
    Column("first_seq", Integer, primary_key=True),
    Column("last_seq", Integer, primary_key=True),
)

# The minutes at which a logger's clock was first set, or was moved by a minute or more.
clock_settings = Table(
    "clock_settings",
    metadata,
    Column("station", String(32), primary_key=True),
    Column("journal", String(8), primary_key=True),
    Column("seq", Integer, primary_key=True),
    Column("boot", Integer, nullable=False),
    Column("uptime_s", BigInteger, nullable=False),
    Column("minute", Integer, nullable=False),
)

# The collectors that share a fleet, and when each was last at work.
collectors = Table(
    "collectors",
    metadata,
    Column("collector", String(16), primary_key=True),
    Column("beat", BigInteger, nullable=False),  # a count, so that no clocks need to agree
)

# Each alert that a collector has raised, in minutes since 1970. See `alert_log`.
alert_log = Table(
    "alert_log",
    metadata,
    Column("station", String(32), primary_key=True),
    Column("kind", String(32), primary_key=True),
    Column("subject", String(64), primary_key=True),  # a role, or empty
    Column("first_minute", Integer, primary_key=True, autoincrement=False),
    Column("last_minute", Integer),  # null while it is raised
    Column("message", Text, nullable=False),
    Index("alert_log_by_end", "station", "last_minute"),
)

# Alerts that a webhook has yet to take. See `outbox`.
outbox = Table(
    "outbox",
    metadata,
    Column("id", String(32), primary_key=True),
    Column("number", BigInteger, nullable=False),  # gives their order
    Column("queued", BigInteger, nullable=False),  # seconds since 1970
    Column("claimed", BigInteger, nullable=False),  # when a collector began to send it, or 0
    Column("body", Text, nullable=False),
)

# The Modbus units that were given to stations without a station file.
sunspec_units = Table(
    "sunspec_units",
    metadata,
    Column("station", String(32), primary_key=True),
    Column("unit", Integer, nullable=False),
)

# The files, topics and Modbus sensors that stand in for loggers, as a collector last saw them.
sources = Table(
    "sources",
    metadata,
    Column("station", String(32), primary_key=True),
    Column("kind", String(16), nullable=False),
    Column("silent_after", Integer),  # minutes, if the station file gives them
    Column("bookmark", Text),  # where to go on after a restart, in the source's own terms
    Column("skipped", BigInteger, nullable=False),  # lines, messages or answers
    Column("problem", Text),  # why nothing can be read at present
)

# Rows of `minutes` as they were before a file or a source replaced, completed or removed them.
replaced = Table(
    "replaced",
    metadata,
    Column("station", String(32), primary_key=True),
    Column("revision", Integer, primary_key=True, autoincrement=False),  # counts up by station
    Column("minute", Integer, primary_key=True, autoincrement=False),
    Column("step", SmallInteger, nullable=False),
    Column("received", BigInteger, nullable=False),
    Column("replaced", BigInteger, nullable=False),  # seconds since 1970
    *(Column(name, Integer) for name in GHI_COLUMNS),
    Column("roles", Text),
    Column("readings", LargeBinary),
    Column("precedence", Integer),
    Column("delivery", Integer),
    # What it takes to put a row back. Release 0.2.0 left these null.
    Column("replaced_by", Integer),  # a delivery, for as long as undoing that would bring it back
    Column("clock_suspect", Boolean),
    Column("description", Integer),
    Column("calibration", String(8)),
    Column("coefficients", String(8)),
)

# A cache of each UTC day's sums. It can be emptied at any time.
day_sums = Table(
    "day_sums",
    metadata,
    Column("station", String(32), primary_key=True),
    Column("day", Integer, primary_key=True),
    Column("made_from", String(32), nullable=False),
    Column("data", LargeBinary, nullable=False),
)

# A cache of each solar day's summary for the tests of the pyranometer. See `sensor_days`.
sensor_days = Table(
    "sensor_days",
    metadata,
    Column("station", String(32), primary_key=True),
    Column("day", Integer, primary_key=True),
    Column("made_from", String(32), nullable=False),
    Column("data", LargeBinary, nullable=False),
)

# What those tests last found, and which rows they had. See `sensor_watch`.
sensor_alerts = Table(
    "sensor_alerts",
    metadata,
    Column("station", String(32), primary_key=True),
    Column("method", String(8), nullable=False),
    Column("newest_minute", Integer, nullable=False),
    Column("due_minute", Integer, nullable=False),  # they run again once the rows reach it
    Column("alerts", Text, nullable=False),  # JSON: each one's kind, subject and message
)

# What was measured: one row an interval, which for our own logger is a minute.
minutes = Table(
    "minutes",
    metadata,
    Column("station", String(32), nullable=False),
    # A logger's journal and record. Other sources have their interval, as "15min", and its start.
    Column("journal", String(8), nullable=False),
    Column("seq", Integer, nullable=False),
    # 0, or counts up for a record whose number the logger has since used again. It stays valid.
    Column("superseded", SmallInteger, nullable=False),
    Column("step", SmallInteger, nullable=False),  # the interval's length in minutes
    # The start, since 1970 UTC. Under flags.NO_CLOCK none was sent, and it is null or the host's.
    Column("minute", Integer),
    Column("clock_suspect", Boolean, nullable=False),  # the host's finding
    Column("confirmed", Boolean, nullable=False),  # false while its journal is in doubt
    Column("received", BigInteger, nullable=False),
    Column("flags", Integer, nullable=False),
    Column("boot", Integer, nullable=False),
    Column("uptime_s", BigInteger, nullable=False),
    Column("clock_step_ms", BigInteger, nullable=False),
    Column("calibration", String(8), nullable=False),
    Column("coefficients", String(8), nullable=False),
    Column("description", Integer, nullable=False),  # its number, or 0 before the first
    Column("kt_e4", Integer),
    Column("mf_e4", Integer),
    Column("sky", Integer),
    *(Column(estimated_column(model), Integer) for model in models.NAMES),
    *(Column(name, Integer) for name in GHI_COLUMNS),
    # Every other role. See `readings`.
    Column("roles", Text),
    Column("readings", LargeBinary),
    # Where rows of one length overlap, the higher counts. Null counts as 0.
    Column("precedence", Integer),
    Column("delivery", Integer),  # the serial number of the one that last wrote it, if any did
    PrimaryKeyConstraint("station", "journal", "seq", "superseded"),
    Index("minutes_by_time", "station", "minute"),
)
