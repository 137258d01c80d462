"""Celery app, tasks and dispatcher."""
