"""Record the version of the readers that described each dataset"""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    with op.batch_alter_table("datasets", schema=None) as batch_op:
        batch_op.add_column(sa.Column("readers_version", sa.Integer(), server_default="1", nullable=False))
