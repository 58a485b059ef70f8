from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from decimal import Decimal

from django.utils.translation import gettext as _

from accounts.customers.models import ServiceAccount
from accounts.figures import dollars, energy
from accounts.periods import Month, Period
from accounts.quantities import in_kw, in_kwh, per_kwh
from accounts.refusals import Refusal
from accounts.sentences import Quantity, Unit, say, together
from accounts.usage.readings import kwh
from billing import hooks
from billing.bills.drafting import Draft
from billing.bills.models import Bill
from billing.charts import Chart, month_labels, trace
from billing.hooks import Alert, AlertKind
from billing.rating.facts import Facts
from billing.tariffs.library import current_book
from programs.base import Program, register
from programs.generation import agreeing, credit, selling
from programs.generation.actions import Apply, Change, Leave, PayOut, Sign
from programs.generation.details import GenerationDetailsSerializer
from programs.generation.models import NetBillingCredit, PurchaseAgreement, current_agreement
from programs.standing import Fact, State, Status

_EXAMPLE_KWH = 1000
_WAITING: dict[str, State] = {
    PurchaseAgreement.Status.APPLIED: State.WAITING_FOR_APPROVAL,
    PurchaseAgreement.Status.APPROVED: State.WAITING_FOR_SIGNATURE,
    PurchaseAgreement.Status.SIGNED: State.WAITING_FOR_VISIT,
}


@hooks.register
class NetBilling(hooks.Hooks):
    """It goes by the rate, which an account from another system can have without an agreement on file."""

    def add_facts(self, periods: Mapping[ServiceAccount, Period], facts: dict[ServiceAccount, Facts]) -> None:
        credit.add_facts(periods, facts)

    def needs_corrected_bill(self, draft: Draft, change: Decimal) -> bool:
        return credit.is_moved_by(draft)

    def add_to_bills(self, drafts: Sequence[Draft], today: date) -> None:
        for draft in drafts:
            credit.remark_on(draft)

    def bills_issued(self, bills: Sequence[Bill], today: date) -> None:
        codes = current_book().net_billing_codes
        own = [
            bill for bill in bills if bill.rate_code in codes or (bill.replaces and bill.replaces.rate_code in codes)
        ]
        credit.record_bills(own, today)
        for bill in own:
            credit.release_if_over(bill.account, today)

    def account_changed(self, account: ServiceAccount, today: date) -> None:
        credit.release_if_over(account, today)


@register
class Generation(Program):
    slug, name, position = "generation", "Solar and other generation", 32
    summary = "Run your own generator alongside the grid, and be credited for what you send to it."
    actions = [Apply, Sign, PayOut, Change, Leave]
    only_with = (PurchaseAgreement,)
    details_serializer = GenerationDetailsSerializer

    def is_on(self, account: ServiceAccount, today: date) -> bool:
        return current_agreement(account, today) is not None

    def barriers(self, account: ServiceAccount, today: date, *, by_staff: bool) -> Iterable[Refusal]:
        meter = account.premises.meter_on(max(today, account.move_in_date))
        if not (meter and meter.is_ami):
            yield Refusal("needs_ami_meter", "A generator needs a digital meter, to record what it sends out.")

    def effect(self, account: ServiceAccount, today: date) -> str:
        price = current_book().item("QF", "non_firm", Month.of(today)).known_price
        selling_pays = say(
            _("Selling pays %(price)s a kWh today, or %(example_payment)s for each %(example_energy)s."),
            price=per_kwh(price),
            example_payment=round(price * _EXAMPLE_KWH, 2),
            example_energy=in_kwh(_EXAMPLE_KWH * 1000),
        )
        if (peak_kw := agreeing.yearly_peak_kw(account, today)) is None:
            return selling_pays
        most_kw = round(agreeing.largest_for_net_billing(peak_kw, today), 1)
        allowed = _("Net billing would allow you a generator of up to %(largest_kw)s.")
        return together([say(allowed, largest_kw=Quantity(most_kw, Unit.KW, f"{most_kw} kW")), selling_pays])

    def status(self, account: ServiceAccount, today: date) -> Status | None:
        agreement = current_agreement(account, today)
        balance = credit.credit_of(account)
        if not (agreement or balance):
            return None
        moves = list(account.net_billing_credits.all()[:4])
        bills = list(account.bills.standing().filter(received_wh__gt=0)[:13])[::-1]
        is_net_billing = moves or (agreement and agreement.is_net_billing and agreement.start_date)
        facts = [Fact("credit", "Credit", balance)] if is_net_billing else []
        if bills:
            facts.append(Fact("sent", "Sent, last bill", say("%(sent)s", sent=in_kwh(bills[-1].received_wh))))
        successor = None
        if agreement:
            facts += _facts_of(agreement)
            successor = account.purchase_agreements.filter(end_date=None, pk__gt=agreement.pk).first()
        details = {
            "agreement": agreement,
            "next_agreement": successor,
            "credit": balance if is_net_billing else None,
            "credit_movements": moves,
            "bills": bills,
        }
        return Status(
            agreement.get_status_display() if agreement else "On",
            facts,
            [_note_of(move) for move in moves],
            chart=_chart(bills),
            state=_state_of(agreement, today, has_successor=successor is not None) if agreement else State.ON,
            details=details,
        )

    def add_facts(self, periods: Mapping[ServiceAccount, Period], facts: dict[ServiceAccount, Facts]) -> None:
        selling.add_facts(periods, facts)

    def needs_corrected_bill(self, draft: Draft, change: Decimal) -> bool:
        """A firm seller may have to repay part of what the bills' lines paid."""
        return draft.rated.facts.qf == "firm" and draft.changes_lines("qf_purchase")

    def add_to_bills(self, drafts: Sequence[Draft], today: date) -> None:
        selling.judge_firm_supply(drafts)

    def account_changed(self, account: ServiceAccount, today: date) -> None:
        if account.move_out_date:
            selling.judge_at_closing(account, today)

    def alerts(self, account: ServiceAccount, today: date) -> Iterable[Alert]:
        agreement = current_agreement(account, today)
        if agreement and agreement.status == PurchaseAgreement.Status.APPROVED:
            text = _("Your generator is approved.")
            yield Alert("info", text, self.url(account), "Sign the agreement", kind=AlertKind.GENERATION_AGREEMENT)
        elif agreement and agreement.is_net_billing and agreement.start_date:
            text = say(_("You have %(credit)s of net billing credit."), credit=credit.credit_of(account))
            link_text = _("See what you sent to the grid")
            yield Alert("info", text, self.url(account), link_text, kind=AlertKind.GENERATION_CREDIT)

    def moving_out(self, account: ServiceAccount, today: date) -> Iterable[str]:
        if (amount := credit.credit_of(account)) > 0:
            told = _("What is left of your %(credit)s net billing credit moves to your new account, or is paid out.")
            yield say(told, credit=amount)
        agreement = current_agreement(account, today)
        if agreement:
            yield from selling.leaving_costs(agreement, account.move_out_date or today)


def _state_of(agreement: PurchaseAgreement, today: date, *, has_successor: bool) -> State:
    if agreement.status in _WAITING:
        return _WAITING[agreement.status]
    if agreement.end_date and not has_successor:
        return State.ENDING
    return State.ON if agreement.start_date and agreement.start_date <= today else State.STARTING


def _facts_of(agreement: PurchaseAgreement) -> Iterable[Fact]:
    yield Fact("option", "Option", agreement.option.replace("_", " ").capitalize() + ", gross" * agreement.sells_gross)
    yield Fact("capacity", "Generator", say("%(capacity_kw)s", capacity_kw=in_kw(agreement.capacity_kw)))
    if agreement.start_date:
        yield Fact("start_date", "From", agreement.start_date)
    if agreement.end_date:
        yield Fact("end_date", "Until", agreement.end_date)


def _note_of(move: NetBillingCredit) -> str:
    what = move.description[0].lower() + move.description[1:]
    return say(
        "%(movement_date)s: %(what)s, %(movement)s.", movement_date=move.date, what=what, movement=abs(move.amount)
    )


def _chart(bills: list[Bill]) -> Chart | None:
    months = month_labels([bill.month for bill in bills])
    traces = [
        trace("bar", "usage", "Taken", months, [kwh(bill.delivered_wh) for bill in bills]),
        trace("bar", "export", "Sent", months, [-kwh(bill.received_wh) for bill in bills]),
    ]
    rows = [
        [month, energy(bill.delivered_wh), energy(bill.received_wh), dollars(bill.credit_earned)]
        for month, bill in zip(months, bills, strict=True)
    ]
    title, columns = "Taken from the grid, and sent to it", ["Month", "Taken", "Sent", "Credit earned"]
    return Chart("generation-chart", title, traces, columns, rows, "kWh") if bills else None
