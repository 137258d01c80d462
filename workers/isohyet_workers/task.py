"""Running one job in a worker's child process: claim it, compute, and store the result with the job's end."""

import logging
import time
from contextlib import suppress

from sqlalchemy import Connection, text
from sqlalchemy.exc import DBAPIError

from isohyet.errors import InputError, IsohyetError
from isohyet.store import claims, database, results, schema
from isohyet.store.claims import Assignment
from isohyet.studies import run_study
from isohyet_workers import logs
from isohyet_workers.settings import Settings
from isohyet_workers.slots import Slot

log = logging.getLogger(__name__)


class _ClaimLapsedError(Exception):
    pass


class Runner:
    """Keeps two connections: one for the job's transactions, and one that reports on it meanwhile."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self._connections: list[Connection] = []

    def run_next_job(self, slot: Slot) -> None:
        try:
            with database.translated():
                control, work = self._connect()
                schema.check(control)
                if left := slot.claim:
                    claims.release(control, left, slot.why_left)
                    slot.clear()
                if job := claims.take(control, self.settings.name, self.settings.lease_s):
                    slot.hold(job.claim)
                    logs.current_job.set(job.claim.job_id)
                    self._run(job, control, work)
                    slot.clear()
        except IsohyetError as error:
            log.warning("%s", error)
            self._disconnect()
        finally:
            slot.abandon()
            logs.current_job.set(None)

    def _run(self, job: Assignment, control: Connection, work: Connection) -> None:
        started = time.monotonic()
        log.info("Started %r, attempt %d.", job.study, job.claim.attempt)
        try:
            with database.translated():
                version = self._compute_and_store(job, control, work)
        except _ClaimLapsedError:
            log.info("Dropped: it was cancelled or given to another worker.")
        except (database.UnavailableError, schema.SchemaError):
            raise  # no fault of the job's
        except IsohyetError as error:
            log.warning("Failed: %s", error)
            claims.finish(control, job.claim, str(error), bad_input=isinstance(error, InputError))
        except Exception as error:
            log.exception("Failed unexpectedly.")
            cause = error.orig if isinstance(error, DBAPIError) else error
            where = f"The log of worker {self.settings.name} has the details."
            claims.finish(control, job.claim, f"Unexpected {type(cause).__name__}: {cause}\n{where}")
        else:
            log.info("Stored version %d in %.2f s.", version, time.monotonic() - started)

    def _compute_and_store(self, job: Assignment, control: Connection, work: Connection) -> int:
        def progress(doing: str) -> None:
            if not claims.renew(control, job.claim, self.settings.lease_s, doing):
                raise _ClaimLapsedError

        # One snapshot, so that an import during the job cannot mix revisions.
        with work.begin() as reading:
            work.execute(text("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ"))
            outcome = run_study(work, job.spec, progress)
            reading.rollback()  # and with it any temporary table
        progress("storing the result")
        with work.begin():
            claims.begin_writing(work, job.claim, self.settings.lease_s)
            schema.hold(work)
            version = results.write(work, outcome, job.claim.job_id, job.submitted_by)
            if not claims.finish(work, job.claim):
                raise _ClaimLapsedError
        return version

    def _connect(self) -> list[Connection]:
        if not self._connections:
            for autocommit in (True, False):
                self._connections.append(database.connect(self.settings.database_url, autocommit=autocommit))
            # So that killing this process stops its query too. A server on Windows refuses the setting.
            with suppress(DBAPIError), self._connections[1].begin() as setting:
                setting.connection.execute(text("SET client_connection_check_interval = '1s'"))
        return self._connections

    def _disconnect(self) -> None:
        while self._connections:
            self._connections.pop().invalidate()
