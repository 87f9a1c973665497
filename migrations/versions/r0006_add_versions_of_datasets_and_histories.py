"""Add versions of datasets, the options that SimConfigs and scenarios chose, their histories, and lasting numbers."""

import secrets
from datetime import UTC, datetime
from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"

_JSON_COLUMNS = {"options", "datasets", "mapping", "definition"}


def upgrade() -> None:
    with op.batch_alter_table("datasets") as table:
        table.add_column(sa.Column("series_id", sa.String(), nullable=True))
        table.add_column(sa.Column("number", sa.Integer(), nullable=True))
        table.add_column(sa.Column("deleted_at", sa.DateTime(timezone=True), nullable=True))
        table.add_column(sa.Column("erased_at", sa.DateTime(timezone=True), nullable=True))
    op.execute("UPDATE datasets SET series_id = id, number = 1")
    with op.batch_alter_table("datasets") as table:
        table.alter_column("series_id", existing_type=sa.String(), nullable=False)
        table.alter_column("number", existing_type=sa.Integer(), nullable=False)
        table.create_unique_constraint(op.f("uq_datasets_series_id_number"), ["series_id", "number"])
    op.add_column("projects", sa.Column("deleted_at", sa.DateTime(timezone=True), nullable=True))
    _add_last_numbers()
    revisions = _add_revisions()
    _keep_options_and_begin_history(revisions, "scenarios", "name", "definition")
    _keep_options_and_begin_history(revisions, "simconfigs", "name", "model_id", "scenario_id", "datasets", "mapping")


def _in_project(table: str) -> sa.ForeignKeyConstraint:
    return sa.ForeignKeyConstraint(
        ["project_id"], ["projects.id"], name=op.f(f"fk_{table}_project_id"), ondelete="CASCADE"
    )


def _add_last_numbers() -> None:
    op.create_table(
        "last_numbers",
        sa.Column("project_id", sa.String(), nullable=False),
        sa.Column("key", sa.String(), nullable=False),
        sa.Column("number", sa.Integer(), nullable=False),
        _in_project("last_numbers"),
        sa.PrimaryKeyConstraint("project_id", "key", name=op.f("pk_last_numbers")),
    )
    sequences = [("runs", "runs", "plan_id"), ("datasets", "dataset", "series_id"), ("model_versions", "model", "name")]
    for table, word, column in sequences:
        op.execute(
            f"INSERT INTO last_numbers SELECT project_id, '{word} ' || {column}, max(number) FROM {table} "
            f"GROUP BY project_id, {column}"
        )


def _add_revisions() -> sa.Table:
    revisions = op.create_table(
        "revisions",
        sa.Column("id", sa.String(), nullable=False),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("project_id", sa.String(), nullable=False),
        sa.Column("document_id", sa.String(), nullable=False),
        sa.Column("number", sa.Integer(), nullable=False),
        sa.Column("author", sa.String(), nullable=True),
        sa.Column("note", sa.String(), nullable=False),
        sa.Column("content", sa.JSON(none_as_null=True), nullable=False),
        sa.Column("names", sa.JSON(none_as_null=True), nullable=False),
        _in_project("revisions"),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_revisions")),
        sa.UniqueConstraint("document_id", "number", name=op.f("uq_revisions_document_id_number")),
    )
    op.create_index(op.f("ix_revisions_project_id"), "revisions", ["project_id"])
    return revisions


def _table(name: str, *columns: str) -> sa.TableClause:
    typed = (sa.column(each, sa.JSON() if each in _JSON_COLUMNS else None) for each in columns)
    return sa.table(name, sa.column("id"), *typed)


def _rows(name: str, *columns: str) -> dict[str, dict[str, Any]]:
    return {row["id"]: dict(row) for row in op.get_bind().execute(sa.select(_table(name, *columns))).mappings()}


def _keep_options_and_begin_history(revisions: sa.Table, name: str, *form: str) -> None:
    """Give each row of the table `name` the options that its datasets have now, and its `form` as a first revision."""
    op.add_column(name, sa.Column("options", sa.JSON(none_as_null=True), nullable=True))
    table, datasets = _table(name, "options"), _rows("datasets", "name", "number", "options")
    versions = [*datasets.values(), *_rows("model_versions", "name", "number").values()]
    names = {each["id"]: f"{each['name']}, version {each['number']}" for each in versions}
    names |= {row_id: row["name"] for row_id, row in _rows("scenarios", "name").items()}
    for row_id, row in _rows(name, "project_id", *form).items():
        used = list(row["datasets"].values()) if "datasets" in row else [row["definition"].get("boundary")]
        options = {each: datasets[each]["options"] for each in used if each in datasets}
        op.get_bind().execute(table.update().where(table.c.id == row_id).values(options=options))
        first = {
            "id": secrets.token_hex(8),
            "created_at": datetime.now(UTC),
            "project_id": row["project_id"],
            "document_id": row_id,
            "number": 1,
            "note": "As it was when the history began",
            "content": {column: row[column] for column in form} | {"options": options},
            "names": {
                each: names[each] for each in (*used, row.get("model_id"), row.get("scenario_id")) if each in names
            },
        }
        op.get_bind().execute(revisions.insert(), first)
    with op.batch_alter_table(name) as altered:
        altered.alter_column("options", existing_type=sa.JSON(none_as_null=True), nullable=False)
