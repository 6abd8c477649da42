"""Alembic's entry point. tankplan.store.migrations calls it inside a locked transaction."""

from alembic import context

from tankplan.store.migrations import VERSION_TABLE

context.configure(
    connection=context.config.attributes["connection"], version_table=VERSION_TABLE, transactional_ddl=True
)
with context.begin_transaction():
    context.run_migrations()
