"""The operations page for Prometheus. docs/operations.md lists the metrics."""

from collections.abc import Iterator
from http import HTTPStatus

from django.conf import settings
from django.http import HttpRequest, HttpResponse
from django.utils import timezone
from django.utils.crypto import constant_time_compare
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_safe
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from pso_portal.operations.board import Board, whole_board
from pso_portal.operations.broker import queue_depths
from pso_portal.operations.runs import State


@require_safe
@never_cache
def metrics(request: HttpRequest) -> HttpResponse:
    given = request.headers.get("Authorization", "")
    if not (settings.METRICS_KEY and constant_time_compare(given, f"Bearer {settings.METRICS_KEY}")):
        advice = "Set PSO_METRICS_KEY, and send it as 'Authorization: Bearer <key>'."
        return HttpResponse(advice, "text/plain", HTTPStatus.UNAUTHORIZED, headers={"WWW-Authenticate": "Bearer"})
    return HttpResponse(generate_latest(_BoardCollector(whole_board(timezone.now()))), CONTENT_TYPE_LATEST)


class _BoardCollector(Collector):
    """Everything is read from the database, so each web process gives the same answer."""

    def __init__(self, board: Board) -> None:
        self._board = board

    def collect(self) -> Iterator[GaugeMetricFamily]:
        yield GaugeMetricFamily("pso_alarms", "Things that need attention.", len(self._board.alarms))
        yield from self._figures()
        yield from self._runs()
        depths = GaugeMetricFamily("pso_queue_depth", "Tasks waiting in Redis.", labels=["queue"])
        for kind, depth in (queue_depths() or {}).items():
            depths.add_metric([kind], depth)
        yield depths

    def _figures(self) -> Iterator[GaugeMetricFamily]:
        labels = ["section", "key"]
        counts = GaugeMetricFamily("pso_figure", "A figure of the operations page.", labels=labels)
        attention = GaugeMetricFamily("pso_figure_needs_attention", "1 if the figure needs attention.", labels=labels)
        waits = GaugeMetricFamily("pso_figure_oldest_seconds", "How long the oldest row has waited.", labels=labels)
        for section in self._board.sections:
            for figure in section.figures:
                names = [section.key, figure.key]
                attention.add_metric(names, figure.needs_attention)
                if figure.count is not None:
                    counts.add_metric(names, figure.count)
                if figure.oldest_wait is not None:
                    waits.add_metric(names, figure.oldest_wait.total_seconds())
        yield from (counts, attention, waits)

    def _runs(self) -> Iterator[GaugeMetricFamily]:
        states = GaugeMetricFamily("pso_runs", "The runs on the page, by state.", labels=["kind", "state"])
        finished = GaugeMetricFamily("pso_run_finished_timestamp_seconds", "When one last finished.", labels=["kind"])
        bill_runs = self._board.bill_runs or []
        for kind, runs in (("bill", bill_runs), ("daily", self._board.daily_runs or [])):
            for state in State:
                states.add_metric([kind, state.value], sum(run.state == state for run in runs))
            if times := [run.finished_at for run in runs if run.finished_at]:
                finished.add_metric([kind], max(times).timestamp())
        yield from (states, finished)

        progress = GaugeMetricFamily("pso_bill_run_accounts", "Accounts in the latest bill run.", labels=["state"])
        if bill_runs:
            latest = bill_runs[0].progress
            progress.add_metric(["planned"], latest.accounts)
            progress.add_metric(["done"], latest.accounts_done)
            progress.add_metric(["held"], latest.held)
        yield progress
