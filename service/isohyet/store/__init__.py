"""The catalogue, jobs and results in PostgreSQL."""
