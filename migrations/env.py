"""Alembic's entry point. `isohyet upgrade` supplies the connection and commits the whole upgrade at once.

A migration is named NNNN_subject.py, and NNNN is its revision.
"""

from alembic import context

connection = context.config.attributes["connection"]
connection.exec_driver_sql("CREATE SCHEMA IF NOT EXISTS isohyet")
context.configure(connection=connection, version_table_schema="isohyet")
context.run_migrations()
