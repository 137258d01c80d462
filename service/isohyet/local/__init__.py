"""What Isohyet runs on this machine: the private PostgreSQL and Redis, background workers, and backups."""
