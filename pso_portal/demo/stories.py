"""What each demo customer does on a given day. Any step can be repeated, in case seeding was interrupted."""

from decimal import Decimal

from django.core.files.uploadedfile import SimpleUploadedFile

from accounts.paper import Paper
from billing.enrollment.switching import switch_rate
from billing.ledger.balances import balance_of
from programs.third_party.copies import answer
from pso_portal.demo.actor import Actor


def driver(actor: Actor) -> None:
    if actor.is_moving_in:
        switch_rate(actor.account, "029", actor.user, actor.day, vehicle="Example Hatchback")
        actor.do("gect", "join", percent=100)
    if actor.days_to_premiere == 15:
        actor.turn_on_autopay()
    if actor.days_to_premiere > 15:
        actor.pay_in_good_time()


def behind(actor: Actor) -> None:
    if actor.days_to_premiere > 25:
        actor.pay_in_good_time()
    if actor.days_to_premiere == 30 and not actor.account.third_parties.exists():
        actor.do("third-party", "join", name="Demo Relative", email="relative@example.com")
        answer(actor.account.third_parties.get(), True, actor.day)


def on_amp(actor: Actor) -> None:
    if actor.is_moving_in:
        actor.do("amp", "join")
    actor.pay_in_good_time()


def prepaying(actor: Actor) -> None:
    """Joins with a bill unpaid, and tops up when the warning comes."""
    if actor.days_to_premiere > 42:
        if actor.days_to_premiere > 56:
            actor.pay_in_good_time()
        return
    actor.do("powerpay", "join")
    if actor.days_to_premiere == 42:
        actor.pay(Decimal(40))
    elif balance_of(actor.account) > -20:
        actor.pay(Decimal(75))


def medical(actor: Actor) -> None:
    if actor.days_to_premiere > 25:
        actor.pay_in_good_time()
    if actor.days_to_premiere == 2:
        actor.do("medical", "join")
        paper = Paper("Demo certificate")
        paper.add_page()
        paper.paragraph("A made-up medical certificate, for the demo.")
        actor.do("medical", "upload", {"file": SimpleUploadedFile("certificate.pdf", paper.finish())})
