"""What each demo customer does on a given day. Any step can be repeated, in case seeding was interrupted."""

from datetime import date
from decimal import Decimal

from django.core.files.uploadedfile import SimpleUploadedFile

from accounts.customers.models import Meter
from accounts.notices.addresses import mark_dead
from accounts.notices.models import Cause, Notice
from accounts.paper import Paper
from accounts.periods import DAY
from billing.collections.demands import standing_offer
from billing.collections.extensions import extend, may_extend
from billing.demand.reactive import store_reactive_reads
from billing.deposits.requiring import require_deposit
from billing.enrollment.switching import switch_rate
from billing.ledger.balances import balance_of
from billing.payments.paying import ready_method
from billing.payments.saved_methods import method_died
from billing.rating.facts import Device
from billing.requests.handling import open_request, reply
from billing.unmetered.inventory import add_device
from billing.usage.alerts import set_threshold
from programs.curtailment.events import call_event
from programs.curtailment.models import CurtailmentContract, CurtailmentEvent
from programs.generation import agreeing
from programs.lighting.inventory import add_light
from programs.lighting.models import FixtureCost
from programs.lighting.removals import ask_for_removal
from programs.third_party.copies import answer
from pso_portal.demo.actor import Actor, noon


def household(actor: Actor) -> None:
    if actor.days_to_premiere == 3 and not actor.account.requests.exists():
        set_threshold(actor.account, Decimal(200), actor.user)
        request = open_request(
            actor.account, "tree", "A branch rests on the line behind the garage.", actor.user, noon(actor.day)
        )
        reply(request, "A crew will look at it next week.", actor.staff, actor.day)
    actor.pay_in_good_time()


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


def needing_time(actor: Actor) -> None:
    if actor.days_to_premiere == 2 and may_extend(actor.account, actor.day):
        extend(actor.account, 7, actor.user, actor.day)
    actor.pay_in_good_time()


def catching_up(actor: Actor) -> None:
    """Misses a bill, and pays what its cut-off notice offers as a down payment."""
    if not 0 <= actor.days_to_premiere <= 40:
        actor.pay_in_good_time()
    elif actor.days_to_premiere == 15 and (offer := standing_offer(actor.account)):
        actor.pay(offer.down_payment)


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


def hard_to_reach(actor: Actor) -> None:
    account = actor.account
    actor.pay_in_good_time()
    if actor.days_to_premiere == 15:
        actor.turn_on_autopay()
    if actor.days_to_premiere == 1 and (saved := ready_method(account)):
        method_died(saved, "The simulated bank says that the account is closed.", actor.day)
    if actor.days_to_premiere == 10:
        words = "550 5.1.1 No such mailbox (made up for the demo)"
        mark_dead(Notice.Channel.EMAIL, account.email, Cause.ADDRESS, words, actor.day)


def solar(actor: Actor) -> None:
    account, staff, day = actor.account, actor.staff, actor.day
    if actor.is_moving_in and not account.purchase_agreements.exists():
        actor.do("generation", "join", source="solar", capacity_kw="8", option="net_billing")
        agreeing.approve(agreement := account.purchase_agreements.get(), Decimal(7), staff, day)
        actor.do("generation", "sign", signed_by="Demo Producer")
        Meter.objects.create(premises=account.premises, number=f"P{account.number[-6:]}", is_production=True)
        agreeing.permit(agreement, staff, day)
        add_light(account, "170", 1, "the driveway", staff, day, installed_date=day)
    actor.pay_in_good_time()


def shop(actor: Actor) -> None:
    if actor.days_to_premiere == 200:
        actor.do("gect", "join", percent=50)
    deposits = actor.account.deposits.count()
    if actor.days_to_premiere == 40 and deposits == 0:
        require_deposit(actor.account, actor.staff, "Your letter of credit has ended.", actor.day, amount=Decimal(900))
    if actor.days_to_premiere == 3 and deposits == 1:
        require_deposit(actor.account, actor.staff, "You are adding freezers.", actor.day, amount=Decimal(1500))
    actor.pay_in_good_time()


def plant(actor: Actor) -> None:
    account, day = actor.account, actor.day
    if actor.is_moving_in:
        terms = {"curtailable_kw": 1200, "average_on_peak_kw": 2500, "requested_date": day}
        CurtailmentContract.objects.get_or_create(account=account, defaults=terms)
    elif day.day == account.read_day:
        store_reactive_reads({(f"M{account.number[-6:]}", day): Decimal(900)}, actor.staff, day)
    if actor.days_to_premiere == 75 and not account.curtailments.exists():
        call_event(CurtailmentEvent(date=day + DAY, first_hour=22, hours=2), actor.staff, noon(day))
    actor.pay_in_good_time()


def town(actor: Actor) -> None:
    if actor.is_moving_in and not actor.account.lights.exists():
        lights = (("535-B", 240, "side streets"), ("535-I", 36, "Main Street"), ("531-E", 58, "the old town"))
        for fixture, count, location in lights:
            add_light(actor.account, fixture, count, location, actor.staff, actor.day, date(2019, 5, 1))
        figures = {"installed_cost": 650, "life_years": 15, "source": "An illustration, for the demo"}
        FixtureCost.objects.get_or_create(fixture="535-B", defaults=figures)
    if actor.days_to_premiere == 4 and not actor.account.light_removals.exists():
        old_lights = actor.account.lights.get(fixture="531-E")
        ask_for_removal(old_lights, 12, actor.user, actor.day, replacement="535-B")
    actor.pay_in_good_time()


def signals(actor: Actor) -> None:
    """Unmetered, on an agreed use until a survey lists the equipment."""
    if actor.days_to_premiere == 60 and not actor.account.unmetered_devices.exists():
        surveyed = (("LED signal head", 48, 12, 24), ("Controller", 4, 65, 24), ("School zone flasher", 6, 40, 3))
        for description, count, watts, hours in surveyed:
            device = Device(
                description=description, count=count, watts=watts, hours=hours, per="day", start_date=actor.day
            )
            add_device(actor.account, device, actor.staff, "We surveyed your signals with you.", actor.day)
    actor.pay_in_good_time()
