"""Record who shared a model version in the catalogue"""

import sqlalchemy as sa
from alembic import op

revision = "0007"
down_revision = "0006"


def upgrade() -> None:
    op.add_column("model_versions", sa.Column("shared_by", sa.String(), nullable=True))
