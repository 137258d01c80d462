"""Queueing the studies whose latest results are out of date."""

from sqlalchemy import func, select, text

from isohyet.api.servers import ensure_workers
from isohyet.api.session import transaction
from isohyet.store import jobs

_STALE = text(
    """
    SELECT s.study, r.spec, array_remove(array_agg(DISTINCT s.through), NULL) AS envelopes,
        (SELECT max(j.id) FROM isohyet.job j WHERE j.study = s.study AND j.finished_at IS NULL) AS open_job
    FROM report.stale s JOIN isohyet.result r USING (study, version)
    GROUP BY s.study, r.id ORDER BY r.kind <> 'envelope', s.study
    """
)


def refresh_studies() -> list[int]:
    """Queue each study in `report.stale` as it was last submitted, envelopes first. Returns the job ids.

    A study that is in the queue already keeps its job, unless its envelope is only now being queued.
    """
    queued: dict[str, int] = {}
    fresh: set[str] = set()
    with transaction() as conn:
        conn.execute(select(func.isohyet.lock_name("refresh", "")))
        for study, spec, envelopes, open_job in conn.execute(_STALE).all():
            if open_job is None or fresh.intersection(envelopes):
                after = [queued[envelope] for envelope in envelopes]
                (open_job,) = jobs.submit(conn, spec, priority=jobs.BATCH_PRIORITY, after=after)
                fresh.add(study)
            queued[study] = open_job
    if queued:
        ensure_workers()
    return list(queued.values())
