"""Add the log of changes, and the precedence of rows of the same length that overlap.

That column may be null and has no default, so neither kind of database rewrites any row.
"""

import sqlalchemy as sa
from alembic import op

revision = "3"
down_revision = "2"


def upgrade() -> None:
    for table in ("minutes", "replaced"):
        op.add_column(table, sa.Column("precedence", sa.Integer))
    op.create_table(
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
    for cache in ("day_sums", "sensor_days"):  # which were made without the screen
        op.execute(f"DELETE FROM {cache}")
