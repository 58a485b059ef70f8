"""The faults. Each strikes, yields while the held work is let go, and ends as it would by itself or by a supervisor."""

import json
import os
import signal
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from datetime import timedelta

from celery.beat import PersistentScheduler
from django.conf import settings
from django.db import connection
from django.utils import timezone
from redis import Redis

from billing.bills.models import BillRun
from billing.payments.tasks import charge_saved_method
from faults.customers import Visitor
from faults.installation import POOL_SIZE, Installation
from faults.verdicts import Failed, require
from faults.work import WORKS, Collecting, Drafts, Payments, Wait, Work
from faults.work import BillRun as BillRunWork
from pso_portal.celery import app
from pso_portal.tasks import resume_unfinished_work
from rig.processes import Server

SWEEP = resume_unfinished_work.name
SWEEPS_IN_A_BACKLOG = 60
# What beat logs when it cannot send a task.
UNSENT = "Message Error"


@dataclass
class Scene:
    site: Installation
    work: Work
    wait: Wait
    remark: str = ""
    # Any other work that the fault set going. It must come right too.
    alongside: Work | None = None


@dataclass(frozen=True)
class Fault:
    name: str
    strike: Callable[[Scene], AbstractContextManager[None]]
    # A process that is cut off between sending a notice and recording it sends that one again.
    most_repeats: int = 0
    # The kinds of work that it can interrupt.
    hits: tuple[type[Work], ...] = tuple(WORKS)


@contextmanager
def _killed(server: Server) -> Iterator[None]:
    server.kill()
    try:
        yield
    finally:
        server.start()


@contextmanager
def _kill_a_child(scene: Scene) -> Iterator[None]:
    with app.connection_for_write() as fresh:
        answers = app.control.inspect(timeout=60, limit=1, connection=fresh).stats()
    if not answers:
        raise Failed("The worker did not name its processes.")
    [worker] = answers.values()
    os.kill(worker["pool"]["processes"][0], signal.SIGKILL)
    yield


@contextmanager
def _restart_redis(scene: Scene) -> Iterator[None]:
    scene.wait(lambda: any(task != SWEEP for task in _queued()), "Redis to hold work that it can lose")
    failures = scene.site.beat.times_logged(UNSENT)
    with _killed(scene.site.redis):
        yield
        _visit(scene)
        scene.wait(lambda: scene.site.beat.times_logged(UNSENT) > failures, "beat to miss Redis")


@contextmanager
def _freeze_redis(scene: Scene) -> Iterator[None]:
    """Worse than a dead server, which at least refuses: this one takes the connection and says nothing."""
    failures = scene.site.beat.times_logged(UNSENT)
    scene.site.redis.send(signal.SIGSTOP)
    try:
        yield
        _visit(scene)
        # By then each task that was held has ended, and anything that the worker had to tell Redis has timed out.
        scene.wait(lambda: scene.site.beat.times_logged(UNSENT) >= failures + 3, "beat to time out three times")
    finally:
        scene.site.redis.send(signal.SIGCONT)


def _queued() -> list[str]:
    with Redis.from_url(settings.REDIS_URL) as broker:
        messages = [message for queue in settings.QUEUES.values() for message in broker.lrange(queue, 0, -1)]
    return [json.loads(message)["headers"]["task"] for message in messages]


def _visit(scene: Scene) -> None:
    visitor, account = Visitor(scene.site.url), scene.work.accounts[0]
    visitor.sign_in(account.email)
    visitor.read_bill(account.number)
    reading = visitor.longest_wait
    visitor.pay_a_dollar(account.number)
    health = visitor.ask("GET", "/healthz").json()
    require(health["broker"] == "down", f"/healthz says {health} with Redis down.")
    scene.remark = f"slowest answer {reading:.1f} s reading a bill, {visitor.longest_wait:.1f} s in all"


@contextmanager
def _restart_postgres(scene: Scene) -> Iterator[None]:
    site = scene.site
    recoveries, failures = site.postgres.times_logged("automatic recovery"), site.worker.times_logged("raised unexp")
    with _killed(site.postgres):
        connection.close()
        yield
        scene.wait(lambda: site.worker.times_logged("raised unexp") > failures + POOL_SIZE, "tasks to miss PostgreSQL")
    require(site.postgres.times_logged("automatic recovery") > recoveries, "PostgreSQL stopped cleanly.")


@contextmanager
def _two_beats(scene: Scene) -> Iterator[None]:
    """Both find that the daily task is due, on a day that has had no scheduled bill run, and both sweep."""
    site, name = scene.site, f"beat-{len(scene.site.servers)}"
    site.beat.kill()
    BillRun.objects.update(is_scheduled=False)
    site.beat, second = beats = [site.add_beat(f"{name}{letter}") for letter in "ab"]
    try:
        for beat in beats:
            _make_daily_task_due(schedule=beat.command[-1])
            beat.launch()
        scene.wait(
            lambda: all(beat.times_logged(task) for beat in beats for task in ("billing.run_daily", SWEEP)),
            "both beats to send both tasks",
        )
        yield
        scene.wait(BillRun.objects.filter(is_scheduled=True).exists, "the day's bill run")
        scene.wait(lambda: scene.work.done() == scene.work.size, "the work to finish under two beats")
    finally:
        second.kill()


def _make_daily_task_due(schedule: str) -> None:
    scheduler = PersistentScheduler(app, schedule_filename=schedule)
    scheduler.schedule["daily"].last_run_at = timezone.now() - timedelta(days=2)
    scheduler.close()


@contextmanager
def _take_mail_away(scene: Scene) -> Iterator[None]:
    def a_notice_has_failed_twice() -> bool:
        scene.site.processor.clear_debits()  # A draft has no mail to send until it clears.
        return scene.work.notices.filter(status="waiting", attempts__gte=2).exists()

    scene.site.mail.stop()
    try:
        yield
        scene.wait(a_notice_has_failed_twice, "a notice to fail twice")
    finally:
        scene.site.mail.start()


@contextmanager
def _take_processor_away(scene: Scene) -> Iterator[None]:
    """With an hour's sweeps waiting behind the charges. If each of those ran, each would queue every charge again."""
    site, longest = scene.site, 0
    for _ in range(SWEEPS_IN_A_BACKLOG):
        resume_unfinished_work.apply_async(("payments",), queue=settings.QUEUES["payments"])
    sent = site.beat.times_logged(SWEEP)
    scene.wait(lambda: site.beat.times_logged(SWEEP) > sent + 2 * len(settings.QUEUES), "newer sweeps")
    failures = site.worker.times_logged("Stripe is unavailable")

    def every_charge_has_failed_twice() -> bool:
        nonlocal longest
        longest = max(longest, _queued().count(charge_saved_method.name))
        return site.worker.times_logged("Stripe is unavailable") > failures + 2 * scene.work.size

    site.processor.stripe.is_down = True
    try:
        yield
        scene.wait(every_charge_has_failed_twice, "the charges to be tried again")
    finally:
        site.processor.stripe.is_down = False
    require(longest <= 4 * scene.work.size, f"{longest} charges were queued for {scene.work.size} accounts.")
    scene.remark = f"at most {longest} charges queued"


@contextmanager
def _silence_stripe(scene: Scene) -> Iterator[None]:
    """Drafts and mail are queued while the bill run is held. All but the drafts must finish while Stripe is silent."""
    site = scene.site
    stripe = site.processor.server
    drafts = Drafts(site)
    calls_before = stripe.unanswered
    stripe.may_answer.clear()
    try:
        drafts.queue()
        waiting = drafts.notices.filter(status="waiting").count()
        require(waiting == drafts.size, f"Only {waiting} notices were waiting.")
        yield
        scene.wait(lambda: scene.work.done() == scene.work.size, "the bill run to finish while Stripe is silent")
        scene.wait(
            lambda: scene.work.is_all_mailed() and drafts.is_all_mailed(), "the mail to go while Stripe is silent"
        )
        calls = stripe.unanswered - calls_before
        require(0 < calls < drafts.size / 2, f"The other work waited for {calls} calls about {drafts.size} drafts.")
    finally:
        stripe.may_answer.set()
    scene.wait(lambda: drafts.done() == drafts.size, "the drafts to be sent")
    scene.remark = f"{calls} calls went unanswered for {drafts.size} drafts"
    scene.alongside = drafts


FAULTS = [
    Fault("worker killed", lambda scene: _killed(scene.site.worker), most_repeats=POOL_SIZE, hits=(Work,)),
    Fault("pool child killed", _kill_a_child, most_repeats=1),
    Fault("gunicorn killed", lambda scene: _killed(scene.site.web), hits=(Payments,)),
    Fault("Redis restarted empty", _restart_redis),
    Fault("Redis frozen", _freeze_redis),
    Fault("PostgreSQL crashed", _restart_postgres, most_repeats=POOL_SIZE),
    Fault("two beats", _two_beats),
    Fault("mail server away", _take_mail_away, most_repeats=POOL_SIZE),
    Fault("processor away", _take_processor_away, hits=(Collecting,)),
    Fault("Stripe silent", _silence_stripe, hits=(BillRunWork,)),
]
