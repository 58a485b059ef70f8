"""Getting notices to their customers: email and texts as they arrive, and paper two days after it is mailed."""

from contextlib import suppress
from dataclasses import fields
from functools import partial

from django.db import connection
from django.db.models import Q

from accounts.notices.letters import batch_waiting_letters, record_mailing
from accounts.notices.models import Notice
from accounts.refusals import Refusal
from billing.bills.models import Bill
from lives import release
from lives.carriers import Carriers
from lives.life import Life
from lives.town import Town
from lives.wording import BILLS, Told

DAYS_IN_THE_POST = 2


def newest_notice_id() -> int:
    with connection.cursor() as cursor:
        cursor.execute(f"SELECT max(id) FROM {Notice._meta.db_table}")
        return int(cursor.fetchone()[0] or 0)


def _is_of_paper_bill(notice: Told) -> bool:
    bill_id = notice.link.strip("/").rpartition("/")[2]
    return notice.kind in BILLS and Bill.objects.filter(pk=int(bill_id), on_paper=True).exists()


class Post:
    def __init__(self, town: Town, carriers: Carriers) -> None:
        self.town = town
        self.carriers = carriers
        # By id: the emails and texts that have not arrived.
        self.on_the_way: dict[int, tuple[Life, Told]] = {}
        self.last_notice_id = 0
        self.last_bill_id = 0
        self.unmailed: list[tuple[Life, Told]] = []

    def collect(self, readers: dict[int, Life]) -> list[Told]:
        """Gives what has been written since last time. `readers` is by account."""
        rows = Notice.objects.filter(pk__gt=self.last_notice_id).order_by("pk")
        notices = [Told(*row) for row in rows.values_list(*(each.name for each in fields(Told)))]
        for notice in notices:
            self.last_notice_id = notice.id
            life = readers.get(notice.account_id)
            if not life or not notice.is_to_customer:
                continue
            if notice.channel in ("email", "text"):
                self.on_the_way[notice.id] = (life, notice)
                if life.script.trouble and _is_of_paper_bill(notice):
                    self.unmailed.append((life, notice))
            elif notice.channel == "letter" or notice.kind in BILLS:
                # A bill's notice stands for its paper. The check of channels shows that they agree.
                self.unmailed.append((life, notice))
        self._follow_those_on_the_way()
        return notices

    def _follow_those_on_the_way(self) -> None:
        arrived = self.carriers.arrived
        while arrived:
            life, notice = self.on_the_way.pop(arrived.pop(0), (None, None))
            if life and notice:
                life.leader.diary.arrivals[notice.id] = self.town.today
                life.inbox.append(notice)
        if not self.on_the_way:
            return
        stopped = Notice.objects.filter(
            Q(channel="letter") | Q(status__in=("failed", "withdrawn")), pk__in=self.on_the_way
        )
        for pk, channel in stopped.values_list("pk", "channel"):
            life, notice = self.on_the_way.pop(pk)
            if channel == "letter":
                life.note("notice: fell through to a letter", notice.kind)
                self.unmailed.append((life, notice))

    def mail(self) -> None:
        town = self.town
        # It refuses once no letter is left to print.
        with suppress(Refusal):
            while True:
                record_mailing(batch_waiting_letters(town.staff, town.today), town.today, town.staff, town.today)
        self._mail_bills()
        ids = [notice.id for _, notice in self.unmailed]
        withdrawn = set(Notice.objects.filter(pk__in=ids, status="withdrawn").values_list("pk", flat=True))
        for life, notice in self.unmailed:
            if notice.id in withdrawn:
                continue
            if (town.today - notice.notice_date).days > 3:
                town.counts[f"staff: mailed a {'bill' if notice.kind in BILLS else 'letter'} late"] += 1
            town.later(DAYS_IN_THE_POST, life.leader.diary, partial(life.inbox.append, notice))
        self.unmailed = []

    def _mail_bills(self) -> None:
        record = release.record_bill_mailing()
        bills = list(Bill.objects.filter(pk__gt=self.last_bill_id, on_paper=True).order_by("pk"))
        if record and bills:
            self.last_bill_id = bills[-1].pk
            record(bills, self.town.today, self.town.staff, self.town.today)
            self.town.counts["staff: recorded the mailing of a bill"] += len(bills)
