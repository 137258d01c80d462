"""Log lines, on standard error. Each one written during a job carries its id, whichever library wrote it."""

import logging
from contextvars import ContextVar

current_job: ContextVar[int | None] = ContextVar("current_job", default=None)


def _add_job(record: logging.LogRecord) -> bool:
    job_id = current_job.get()
    record.job = f"job {job_id}: " if job_id else ""
    return True


def configure() -> None:
    handler = logging.StreamHandler()
    handler.addFilter(_add_job)
    layout = "%(asctime)s %(levelname)s [%(process)d] %(job)s%(message)s"
    logging.basicConfig(handlers=[handler], format=layout, datefmt="%Y-%m-%dT%H:%M:%S%z", force=True)
    logging.getLogger("isohyet_workers").setLevel(logging.INFO)
    logging.captureWarnings(True)
