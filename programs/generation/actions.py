from decimal import ROUND_DOWN, Decimal
from typing import Any

from django import forms
from django.utils.translation import gettext as _

from accounts.periods import DAY, Month
from accounts.quantities import in_kw, in_percent, per_kwh
from accounts.refusals import Refusal
from accounts.sentences import say
from billing.enrollment.eligibility import Choices
from billing.ledger.balances import all_deferred, balance_of
from billing.payments.refunds import refund_credit
from billing.tariffs.library import current_book
from programs.base import Action
from programs.generation import agreeing, credit, selling
from programs.generation.models import PurchaseAgreement, current_agreement
from programs.inputs import Input, Limit

Option, Status = PurchaseAgreement.Option, PurchaseAgreement.Status
_WATT = Decimal("0.001")


def option_terms(action: Action, option: str, sells_gross: bool) -> list[str]:
    book, month = current_book(), Month.of(action.today)
    if option == Option.NET_BILLING:
        name = book.rate(agreeing.net_billing_code(action.account, action.today), month)[1].name
        return [
            f"Your rate becomes {name}. What you send to the grid offsets what you take in the same kind of hour.",
            "A surplus earns that month's wholesale price, as a credit against later energy charges.",
            *["Your present rate is closed. You can never return to it."]
            * bool(Choices(book, action.account, action.today).rate.closed_since),
        ]
    if sells_gross:
        bought = _("We buy all that it makes, and you buy all that you use. The price is now %(price)s a kWh.")
    else:
        bought = _("We buy what is left after your own use. The price is now %(price)s a kWh.")
    terms: list[str] = [say(bought, price=per_kwh(book.item("QF", option, month).known_price))]
    if option == Option.FIRM:
        promise = _(
            "From June to September you must supply %(factor_needed)s of what it could make running all the time. "
            "If not, you repay the difference from the non-firm price. Solar alone does not reach that."
        )
        terms.append(say(promise, factor_needed=in_percent(book.item("QF", "capacity_factor", month).known_price)))
    return terms


class WithOption(Action):
    option = forms.ChoiceField(label="What to do with its energy", choices=Option.choices, widget=forms.RadioSelect)
    sells_gross = forms.BooleanField(label="If selling: sell all of it, and buy all that I use", required=False)

    def chosen(self) -> dict[str, Any]:
        option = self.cleaned_data["option"]
        return {"option": option, "sells_gross": self.cleaned_data["sells_gross"] and option != Option.NET_BILLING}

    def inputs(self) -> dict[str, Input]:
        inputs = super().inputs()
        inputs["option"].choices = [choice for choice in inputs["option"].choices if self._is_open(choice.value)]
        return inputs

    def _is_open(self, option: str) -> bool:
        try:
            self.check_option(option)
        except Refusal:
            return False
        return True

    def check_option(self, option: str) -> None:
        """Refuse an option that no answer to the other inputs could make right."""
        raise NotImplementedError


class Apply(WithOption):
    slug, title = "join", "Apply"
    is_joining = is_previewed = True
    source = forms.ChoiceField(label="Kind of generator", choices=PurchaseAgreement.Source.choices)
    capacity_kw = forms.DecimalField(
        label="Its rating, in kW", min_value=Decimal("0.01"), max_digits=8, decimal_places=3
    )
    field_order = ["source", "capacity_kw"]

    def inputs(self) -> dict[str, Input]:
        inputs = super().inputs()
        inputs["capacity_kw"].maximum = agreeing.limit("largest", self.today)
        peak_kw = agreeing.yearly_peak_kw(self.account, self.today)
        most_kw = agreeing.largest_for_net_billing(peak_kw, self.today).quantize(_WATT, ROUND_DOWN)
        limits = [Limit("capacity_kw", maximum=most_kw)]
        inputs["option"].choices = [
            choice._replace(limits=limits) if choice.value == Option.NET_BILLING else choice
            for choice in inputs["option"].choices
        ]
        return inputs

    def check_option(self, option: str) -> None:
        if option == Option.NET_BILLING:
            agreeing.net_billing_code(self.account, self.today)
        last = self.account.purchase_agreements.filter(status=Status.PERMITTED).first()
        again = agreeing.next_anniversary(last, last.end_date - DAY) if last and last.end_date else self.today
        if last and last.option != option and self.today < again:
            why = _("You can take a different option from %(next_change_date)s.")
            raise Refusal("same_year", say(why, next_change_date=again))

    def terms(self) -> list[str]:
        given = self.cleaned_data
        peak_kw = agreeing.yearly_peak_kw(self.account, self.today)
        agreeing.check_size(self.account, given["option"], given["capacity_kw"], peak_kw, self.today)
        self.check_option(given["option"])
        return [
            *option_terms(self, **self.chosen()),
            "Applying binds you to nothing. Do not run it alongside the grid until we have told you that you may.",
        ]

    def perform(self) -> str:
        self.terms()
        PurchaseAgreement.objects.create(
            account=self.account,
            source=self.cleaned_data["source"],
            capacity_kw=self.cleaned_data["capacity_kw"],
            peak_kw=agreeing.yearly_peak_kw(self.account, self.today),
            applied_date=self.today,
            **self.chosen(),
        )
        return "We have your application, and will tell you once it is reviewed."


class OnAgreement(Action):
    @property
    def agreement(self) -> PurchaseAgreement:
        found = current_agreement(self.account, self.today)
        assert found
        return found

    def is_offered(self) -> bool:
        found = current_agreement(self.account, self.today)
        return found is not None and found.end_date is None


class Sign(OnAgreement):
    slug, title = "sign", "Sign the purchase agreement"
    needs_consent = True
    signed_by = forms.CharField(label="Your full name, as your signature", max_length=120)

    def is_offered(self) -> bool:
        return super().is_offered() and self.agreement.status == Status.APPROVED

    def terms(self) -> list[str]:
        agreement = self.agreement
        opening = _(
            "%(name)s will run a generator of %(capacity_kw)s at %(premises)s, on the terms of tariff sheets 52-1 to "
            "53-2. This is a summary of them."
        )
        capacity_kw = in_kw(agreement.capacity_kw)
        term = _(
            "It lasts a year and renews itself. You can end it on %(notice_days)s days' notice, and change option at "
            "a renewal."
        )
        return [
            say(opening, name=self.account.customer.name, capacity_kw=capacity_kw, premises=self.account.premises),
            *option_terms(self, agreement.option, agreement.sells_gross),
            "Its output has a meter of its own, and we must approve any change to it first.",
            "We may disconnect it without notice if it is unsafe. "
            "Each of us covers the other's losses from our own fault.",
            say(term, notice_days=agreeing.NOTICE.days),
        ]

    def perform(self) -> str:
        agreement = self.agreement
        agreement.status, agreement.signed_by = Status.SIGNED, self.cleaned_data["signed_by"]
        agreement.save()
        self.program.tell(self.account, "Your purchase agreement", self.terms(), self.today)
        return "It is signed. Once it is installed, we will inspect it and fit its meter."


class Change(OnAgreement, WithOption):
    slug, title = "change", "Change option at the renewal"
    needs_consent = is_previewed = True

    def is_offered(self) -> bool:
        return super().is_offered() and (self.agreement.start_date or self.today + DAY) <= self.today

    def check_option(self, option: str) -> None:
        old = self.agreement
        # One who sells can keep the option and change only whether the sale is gross.
        if old.is_net_billing and option == old.option:
            raise Refusal("no_change", _("That is the option you have."))
        agreeing.check_size(self.account, option, old.capacity_kw, old.peak_kw, self.today)

    def terms(self) -> list[str]:
        old = self.agreement
        new = self.chosen()
        if (old.option, old.sells_gross) == (new["option"], new["sells_gross"]):
            raise Refusal("no_change", _("That is the option you have."))
        self.check_option(new["option"])
        when = say(_("It changes on %(start_date)s."), start_date=agreeing.next_anniversary(old, self.today))
        return [when, *option_terms(self, **new)]

    def perform(self) -> str:
        told, old = self.terms()[0], self.agreement
        agreeing.end(old, renewal := agreeing.next_anniversary(old, self.today), self.today)
        kept = {name: getattr(old, name) for name in ("source", "capacity_kw", "peak_kw", "signed_by")}
        new = PurchaseAgreement(account=self.account, applied_date=self.today, **kept, **self.chosen())
        agreeing.start(new, renewal, self.today)
        return told


class Leave(OnAgreement):
    slug, title = "leave", "End the agreement"

    def is_offered(self) -> bool:
        is_on = self.program.is_on(self.account, self.today)
        return is_on and self.account.purchase_agreements.filter(end_date=None).exists()

    def terms(self) -> list[str]:
        if (self.agreement.start_date or self.today + DAY) > self.today:
            return ["Your application is withdrawn, and nothing changes."]
        told = _("It ends on %(end_date)s. From then the generator must not run alongside the grid.")
        end_date = agreeing.last_day_with_notice(self.account, self.today)
        return [
            say(told, end_date=end_date),
            *selling.leaving_costs(self.agreement, end_date),
            *["You stay on the time-of-day rate, and any credit left is paid to your account."]
            * self.agreement.is_net_billing,
        ]

    def perform(self) -> str:
        told, last = self.terms()[0], agreeing.last_day_with_notice(self.account, self.today)
        for agreement in self.account.purchase_agreements.exclude(end_date__lte=self.today):
            agreeing.end(agreement, min(last, agreement.end_date or last), self.today)
        return told


class PayOut(Action):
    slug, title = "pay-out", "Have the credit paid out"
    moves_money = True

    def is_offered(self) -> bool:
        return credit.is_payable(self.account, self.today)

    def terms(self) -> list[str]:
        payout = credit.credit_of(self.account)
        if not self.rights.sees_mailing_address:
            told = _("%(payout)s goes to anything that you owe, and the rest by check to the account's holder.")
            return [say(told, payout=payout)]
        told = _("%(payout)s goes to anything that you owe, and the rest by check to %(address)s.")
        return [say(told, payout=payout, address=self.account.postal_address)]

    def perform(self) -> str:
        amount = credit.release(self.account, self.today)
        if (spare := min(amount, -balance_of(self.account) - max(all_deferred(self.account), Decimal(0)))) > 0:
            refund_credit(self.account, spare, self.by, "Net billing credit", self.today)
        return say(_("%(payout)s is paid out."), payout=amount)
