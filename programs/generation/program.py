from collections.abc import Iterable, Mapping, Sequence
from datetime import date

from accounts.customers.models import ServiceAccount
from accounts.figures import dollars, energy, number, unit_price
from accounts.periods import Month, Period, spell
from accounts.refusals import Refusal
from accounts.usage.readings import kwh
from billing import hooks
from billing.bills.drafting import Draft
from billing.bills.models import Bill
from billing.charts import Chart, month_labels, trace
from billing.hooks import Alert
from billing.rating.facts import Facts
from billing.tariffs.library import current_book
from programs.base import Program, register
from programs.generation import agreeing, credit, selling
from programs.generation.actions import Apply, Change, Leave, PayOut, Sign
from programs.generation.models import PurchaseAgreement, current_agreement
from programs.standing import Fact, Status


@hooks.register
class NetBilling(hooks.Hooks):
    """It goes by the rate, which an account from another system can have without an agreement on file."""

    def add_facts(self, periods: Mapping[ServiceAccount, Period], facts: dict[ServiceAccount, Facts]) -> None:
        credit.add_facts(periods, facts)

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

    def is_on(self, account: ServiceAccount, today: date) -> bool:
        return current_agreement(account, today) is not None

    def barriers(self, account: ServiceAccount, today: date, *, by_staff: bool) -> Iterable[Refusal]:
        meter = account.premises.meter_on(max(today, account.move_in_date))
        if not (meter and meter.is_ami):
            yield Refusal("needs_ami_meter", "A generator needs a digital meter, to record what it sends out.")

    def effect(self, account: ServiceAccount, today: date) -> str:
        price = current_book().item("QF", "non_firm", Month.of(today)).known_price
        told = f"Selling pays {unit_price(price)} a kWh today, or {dollars(price * 1000)} for each 1,000 kWh."
        if (peak_kw := agreeing.yearly_peak_kw(account, today)) is None:
            return told
        most = min(peak_kw * agreeing.limit("of_peak", today) / 100, agreeing.limit("largest", today))
        return f"Net billing would allow you a generator of up to {most:.1f} kW. {told}"

    def status(self, account: ServiceAccount, today: date) -> Status | None:
        agreement, moves = current_agreement(account, today), list(account.net_billing_credits.all()[:4])
        if not (agreement or credit.credit_of(account)):
            return None
        bills = list(account.bills.standing().filter(received_wh__gt=0)[:13])[::-1]
        is_net_billing = moves or (agreement and agreement.is_net_billing and agreement.start_date)
        facts = [Fact("credit", "Credit", credit.credit_of(account))] if is_net_billing else []
        facts += [Fact("sent", "Sent, last bill", energy(bill.received_wh)) for bill in bills[-1:]]
        if agreement:
            facts += [
                Fact(
                    "option",
                    "Option",
                    agreement.option.replace("_", " ").capitalize() + ", gross" * agreement.sells_gross,
                ),
                Fact("capacity", "Generator", f"{number(agreement.capacity_kw)} kW"),
                *([Fact("start_date", "From", agreement.start_date)] if agreement.start_date else []),
                *([Fact("end_date", "Until", agreement.end_date)] if agreement.end_date else []),
            ]
        notes = [
            f"{spell(move.date)}: {move.description.lower()[0]}{move.description[1:]}, {dollars(abs(move.amount))}."
            for move in moves
        ]
        return Status(agreement.get_status_display() if agreement else "On", facts, notes, chart=_chart(bills))

    def add_facts(self, periods: Mapping[ServiceAccount, Period], facts: dict[ServiceAccount, Facts]) -> None:
        selling.add_facts(periods, facts)

    def add_to_bills(self, drafts: Sequence[Draft], today: date) -> None:
        selling.judge_firm_supply(drafts)

    def alerts(self, account: ServiceAccount, today: date) -> Iterable[Alert]:
        agreement = current_agreement(account, today)
        if agreement and agreement.status == PurchaseAgreement.Status.APPROVED:
            yield Alert("info", "Your generator is approved.", self.url(account), "Sign the agreement")
        elif agreement and agreement.is_net_billing and agreement.start_date:
            text = f"You have {dollars(credit.credit_of(account))} of net billing credit."
            yield Alert("info", text, self.url(account), "See what you sent to the grid")

    def moving_out(self, account: ServiceAccount, today: date) -> Iterable[str]:
        if (amount := credit.credit_of(account)) > 0:
            yield (
                f"What is left of your {dollars(amount)} net billing credit moves to your new account, or is paid out."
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
