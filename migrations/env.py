"""Alembic's entry point. `services.database.migrate` hands it a connection."""

from alembic import context

from services.tables import Base

context.configure(context.config.attributes["connection"], target_metadata=Base.metadata, render_as_batch=True)
with context.begin_transaction():
    context.run_migrations()
