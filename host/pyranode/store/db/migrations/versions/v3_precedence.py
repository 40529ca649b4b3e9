"""Give rows a precedence, which says which one counts where rows of the same length overlap.

The column may be null and has no default, so neither kind of database rewrites any row.
"""

import sqlalchemy as sa
from alembic import op

revision = "3"
down_revision = "2"


def upgrade() -> None:
    for table in ("minutes", "replaced"):
        op.add_column(table, sa.Column("precedence", sa.Integer))
