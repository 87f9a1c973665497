"""Add experiments"""

import sqlalchemy as sa
from alembic import op

revision = "0008"
down_revision = "0007"


def upgrade() -> None:
    op.add_column("studies", sa.Column("kind", sa.String(), server_default="study", nullable=False))
    op.add_column("studies", sa.Column("design", sa.JSON(none_as_null=True), nullable=True))
    op.add_column("studies", sa.Column("variants", sa.JSON(none_as_null=True), nullable=True))
