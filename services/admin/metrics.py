"""Prometheus metrics. Those of the whole service are read from SQL, so every web server gives the same."""

from __future__ import annotations

import shutil

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector, generate_latest
from sqlalchemy import func, select
from sqlalchemy.orm import Session

from services.accounts.passwords import WINDOW
from services.database import now
from services.platform import Platform
from services.runs.queue import is_alive
from services.tables.accounts import Attempt, User
from services.tables.projects import Project
from services.tables.runs import RunState, SimulationRun, Worker
from services.tables.studies import Study, StudyState


class RequestMetrics:
    """The request metrics of one web server since its start.

    Routes are labelled by name, so that no id or user's text becomes a label.
    """

    def __init__(self) -> None:
        self.registry = registry = CollectorRegistry()
        ProcessCollector(registry=registry)
        self.open = Gauge("mars_http_open_requests", "Requests in progress, event streams too", registry=registry)
        self._count = Counter("mars_http_requests", "Requests answered", ["route", "status"], registry=registry)
        buckets = (0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10)
        self._seconds = Histogram(
            "mars_http_request_seconds", "Until the answer began", ["route"], buckets=buckets, registry=registry
        )

    def answered(self, route: str, status: int, seconds: float) -> None:
        """Count a request to the `route` of this name, whose answer began after `seconds` with the HTTP `status`."""
        self._count.labels(route, str(status)).inc()
        self._seconds.labels(route).observe(seconds)


def exposition(platform: Platform, session: Session, requests: RequestMetrics) -> bytes:
    """The metrics of `platform`, read through `session`, and then those of `requests`, in Prometheus's text format."""
    registry, run = CollectorRegistry(), SimulationRun
    for name, column, states in (("runs", run.state, RunState), ("studies", Study.state, StudyState)):
        by_state = dict(session.execute(select(column, func.count()).group_by(column)).all())
        gauge = Gauge(f"mars_{name}", f"{name.title()} in each state", ["state"], registry=registry)
        for state in states:
            gauge.labels(state.value).set(by_state.get(state, 0))
    oldest = session.scalar(select(run.created_at).filter_by(state=RunState.QUEUED).order_by(run.created_at).limit(1))
    disk = shutil.disk_usage(platform.files.root)
    alive = [worker for worker in session.scalars(select(Worker)) if is_alive(worker, platform.settings)]
    counted = select(func.count())
    figures = {
        "oldest_queued_seconds": ("Age of the oldest queued run", (now() - oldest).total_seconds() if oldest else 0),
        "workers": ("Workers that are alive", len(alive)),
        "worker_cpus": ("CPUs that they offer", sum(worker.cpus for worker in alive)),
        "users": ("Accounts that are not disabled", session.scalar(counted.where(~User.disabled))),
        "projects": ("Projects", session.scalar(counted.select_from(Project))),
        "wrong_passwords": (
            "In the last 15 minutes",
            session.scalar(counted.where(Attempt.created_at > now() - WINDOW)),
        ),
        "disk_free_bytes": ("Room left for the data folder", disk.free),
        "disk_total_bytes": ("Size of the data folder's disk", disk.total),
    }
    for name, (about, value) in figures.items():
        Gauge(f"mars_{name}", about, registry=registry).set(value or 0)
    return generate_latest(registry) + generate_latest(requests.registry)
