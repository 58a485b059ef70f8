"""Households with something of everything, in any size.

Bills, payments and joining go through the real operations. The rest are bare rows, one in each state that a page or
a button asks for: they are here to be shown or refused, and their figures mean nothing.
"""

from datetime import date
from decimal import Decimal
from itertools import count

from django.contrib.auth.models import Group
from django.core.files.base import ContentFile
from django.utils import timezone

from accounts import models as accounts
from accounts.periods import DAY, Month
from accounts.sharing import inviting
from billing import models as billing
from billing.agreements.agreeing import Hardship, accept
from billing.bills.batches import bill_accounts
from billing.bills.corrections import recheck_account
from billing.ledger.posting import post_one
from billing.payments import sandbox
from billing.payments.paying import start_payment
from billing.tariffs.library import add_version, current_book
from programs import models as programs
from programs.generation import agreeing
from programs.lighting.inventory import add_light
from pso_portal.demo.actor import Actor
from tests import make
from tests.accounts.test_sign_in import turn_on_two_step
from tests.make import TODAY

NAME = "Private Person"
PAST = date(2026, 1, 5)
serial = count(1)


def row(model, **given):
    """Whatever else the row must have is made up."""
    n = next(serial)
    fillers = {str: f"x{n}", date: PAST, Decimal: Decimal(1), int: 1, bool: False}
    kinds = {"Char": str, "Text": str, "Date": date, "Decimal": Decimal, "Boolean": bool}
    for field in model._meta.concrete_fields:
        if not (field.name in given or field.null or field.blank or field.has_default() or field.is_relation):
            filler = fillers[kinds.get(field.get_internal_type().removesuffix("Field"), int)]
            given[field.name] = field.flatchoices[0][0] if field.choices else filler
    return model.objects.create(**given)


def login(*groups, **fields):
    user = accounts.User.objects.create_user(f"login{next(serial)}@example.com", make.PASSWORD, **fields)
    user.groups.set([Group.objects.get(name=name) for name in groups])
    return user


class Household:
    """One login's accounts. Each list that it can be shown is longer in a larger household."""

    def __init__(self, size):
        self.size, self.owner, self.clerk = size, login(), login(is_staff=True)
        self.move_in = Month.of(TODAY).plus(-size - 1).day(1)
        self.months = [Month.of(self.move_in).plus(n + 1).day(1) for n in range(size + 1)]
        self.pool = row(programs.GreenPool, portfolio=self._free_portfolio(), size_kwh=10**9)
        self.home = self._account()
        self._read_and_bill(self.home)
        self.bill, self.undisputed_bill = self.home.bills.order_by("-start_date")[:2]
        self.viewer, self.manager, self.former_viewer = (self._share(access) for access in ("view", "manage", "view"))
        self.home.shares.filter(user=self.former_viewer).update(revoked_date=TODAY)
        for _ in range(size):
            self._add_history(self.home)
            self._add_open_business(self._account(is_ami=False))
            self._add_staff_records()
        self.agreed = self._owing()
        accept(self.agreed, 3, None, self.clerk, TODAY, reason="Hardship", hardship=Hardship(down_payment=Decimal(0)))
        self.owing = self._owing()
        self.undercharged = self._undercharged()
        self.dispute = row(billing.Dispute, account=self.home, bill=self.bill)
        self.invitation = inviting.invite(self.home, login().email, "view", self.owner, timezone.now())
        self.unpaid = start_payment(self.home, Decimal(5), "card", self.owner, timezone.now())
        self.unsaved = row(billing.SavedMethod, account=self.home, processor="sandbox")

    def join_programs(self):
        """Those that conflict with one another, each on an account of its own."""
        amp, gect, prepaid, solar = (self._account() for _ in range(4))
        self._actor(amp).do("amp", "join")
        self._actor(gect).do("gect", "join", percent=100)
        self._actor(solar).do("generation", "join", source="solar", capacity_kw="1", option="net_billing")
        agreeing.approve(agreement := solar.purchase_agreements.get(), Decimal(7), self.clerk, self.move_in)
        self._actor(solar).do("generation", "sign", signed_by=NAME)
        row(accounts.Meter, premises=solar.premises, is_production=True)
        agreeing.permit(agreement, self.clerk, self.move_in)
        works = make.business(self.owner, "252", move_in=str(self.move_in))
        contract = row(programs.CurtailmentContract, account=works)
        for account in (amp, gect, solar, works):
            self._read_and_bill(account)
        row(programs.PowerPayPlan, account=prepaid, status="active", start_date=self.move_in, charged_to_date=TODAY)
        for _ in range(self.size):
            row(programs.NetBillingCredit, account=solar, bill=solar.bills.first())
            row(programs.Contract, account=works, end_date=TODAY + 400 * DAY, credit_start_date=TODAY, load_kw=1000)
            self._invite_to_curtail(contract)
            row(billing.UnmeteredDevice, account=works)
        self.in_program = {"amp": amp, "gect": gect, "powerpay": prepaid, "generation": solar, "curtailment": works}
        self.in_program["contracts"] = self.works = works
        for share in self.home.shares.filter(user__in=[self.viewer, self.manager, self.former_viewer]):
            kept = {name: getattr(share, name) for name in ("email", "access", "user", "revoked_date")}
            for account in {*self.in_program.values(), self.agreed, self.owing, self.undercharged}:
                row(accounts.Share, account=account, **kept)
        return self

    def rows_of(self, model):
        """Its busiest first, and then everyone's, newest first."""
        busiest = (self.home, self.home.customer, self.home.premises, self.bill, self.request, self.payment, self.pool)
        return [*(each for each in busiest if isinstance(each, model)), *model.objects.order_by("-pk")]

    def _free_portfolio(self):
        return "additional" if programs.GreenPool.objects.exists() else "all"

    def _account(self, **fields):
        return make.account(self.owner, move_in=str(self.move_in), name=NAME, **fields)

    def _owing(self):
        """With one paper bill, which is not yet mailed or due."""
        account = make.account(self.owner, move_in=str(self.months[-2]), name=NAME)
        account.paperless = False
        account.save()
        make.use(account, str(self.months[-2]), str(self.months[-1]))
        bill_accounts([account.pk], TODAY, TODAY, row(billing.BillRun, started_by=self.clerk))
        return account

    def _undercharged(self):
        account = make.account(self.owner, move_in="2026-10-01", name=NAME)
        make.use(account, "2026-10-01", "2026-12-01")
        make.bill(account, "2026-12-01")
        make.use(account, "2026-10-01", "2026-12-01", 1100)
        recheck_account(account.pk, TODAY)
        return account

    def _actor(self, account):
        return Actor(account, self.owner, self.clerk, self.move_in, TODAY)

    def _read_and_bill(self, account):
        make.use(account, str(self.move_in), str(TODAY))
        for day in self.months:
            make.bill(account, str(day))

    def _share(self, access):
        share = inviting.invite(self.home, (user := login()).email, access, self.owner, timezone.now())
        inviting.accept(user, share.token, TODAY)
        return user

    def _invite_to_curtail(self, contract):
        event = row(programs.CurtailmentEvent, date=PAST - next(serial) * DAY)
        row(programs.Invitation, contract=contract, account=contract.account, event=event)

    def _add_history(self, account):
        """What an account can have any number of."""
        on, ended, owner = {"account": account}, {"account": account, "end_date": PAST + DAY}, self.owner
        self.payment = start_payment(account, Decimal(1), "card", owner, timezone.now())
        sandbox.complete(self.payment, sandbox.APPROVES, TODAY)
        post_one(account, TODAY, kind="fee", source=f"fee:{next(serial)}", description="Fee", amount=Decimal(1))
        row(billing.Refund, **on, payment=self.payment, status="check_due")
        method = row(billing.SavedMethod, **on, status="removed", processor="sandbox")
        row(billing.Payment, **on, saved_method=method, status="failed", made_by=owner)
        row(billing.Autopay, **on, saved_method=method, authorized_by=owner, status="cancelled")
        row(billing.Agreement, **ended, status="completed", amount=2)
        row(billing.Deposit, **on, closed_date=PAST)
        row(billing.Payment, **on, status="returned")
        row(billing.LatePayment, **on, due_date=PAST - 400 * DAY - next(serial) * DAY)
        row(billing.Postponement, **on, reason="mailing", from_date=PAST, last_entry=account.ledger.first())
        row(billing.Dispute, **on, bill=account.bills.earliest("start_date"), status="rejected", closed_date=PAST)
        row(billing.BillingException, **on, closed_date=PAST)
        row(billing.DailyException, **on)
        row(billing.ReactiveRead, meter=make.meter_of(account), date=PAST - next(serial) * DAY)
        dials = {"meter": make.meter_of(account), "date": TODAY - make.meter_of(account).register_reads.count() * DAY}
        self.dial_read = row(accounts.RegisterRead, **dials, entered_by=self.clerk)
        row(accounts.VoidedRead, **dials, voided_by=self.clerk, voided_at=timezone.now())
        letter = row(
            accounts.Notice, **on, kind="bill", channel="letter", status="sent", batch=row(accounts.LetterBatch)
        )
        cut_off = row(billing.CutOff, **on, letter=letter, closed_date=PAST)
        row(billing.ServiceOrder, **on, cut_off=cut_off, status="withdrawn")
        row(programs.CommissionNotice, **on, cut_off=cut_off, letter=letter)
        self.request = row(billing.ServiceRequest, **on, kind="line-extension", feet=400, monthly_kwh=1000)
        row(billing.Advance, **on, request=self.request)
        for author in [owner, self.clerk] * self.size:
            row(billing.RequestMessage, request=self.request, author=author)
        moved = {"moving_from": account, "account": self._account(), "status": "granted"}
        row(billing.Application, user=owner, zip_code="74100", **moved)
        self.share = row(accounts.Share, **on, email=(user := login()).email, user=user)
        row(accounts.AuditEntry, **on, actor=user)
        self.usage_key = row(billing.UsageKey, **on, maker=owner)
        row(programs.Consent, **on, given_by=owner)
        row(programs.AidApplication, **on)
        row(programs.AmpPlan, **ended, status="ended")
        row(programs.PowerPayPlan, **ended, status="ended")
        row(programs.MeterOptOut, **on, status="ended")
        row(programs.FacilitiesRental, **on, start_date=TODAY)
        self.third_party = row(programs.ThirdParty, **on, email="relative@example.com")
        light = add_light(account, "170", 1, "the yard", self.clerk, TODAY, installed_date=TODAY)
        row(programs.LightRemoval, **on, light=light, replacement="171")
        row(programs.FixtureCost)
        year = row(programs.GreenYear, pool=self.pool, year=2025 - next(serial))
        self.green_share = row(programs.GreenShare, **on, true_up=year)
        notice = row(programs.MedicalNotice, **on, last_date=TODAY + 9 * DAY)
        for _ in range(self.size):
            file = ContentFile(b"%PDF-1.4 %%EOF", "certificate.pdf")
            self.certificate = row(programs.Certificate, notice=notice, file=file, extension="pdf", uploaded_by=owner)
            row(programs.CertificateView, certificate=self.certificate, viewer=owner)

    def _add_open_business(self, account):
        """What an account has one of at a time, each waiting for staff."""
        on = {"account": account}
        letter = row(accounts.Notice, **on, channel="letter")
        cut_off = row(billing.CutOff, **on, letter=letter)
        row(programs.CommissionNotice, **on, cut_off=cut_off, letter=letter, needs_call=True)
        self.order = row(billing.ServiceOrder, **on, cut_off=cut_off, action="reconnect")
        method = row(billing.SavedMethod, **on, status="ready", processor="sandbox")
        row(billing.Autopay, **on, saved_method=method, authorized_by=self.owner, status="active")
        row(billing.Deposit, **on)
        row(billing.BillingException, **on, code="third_estimate")
        row(accounts.MeterTest, meter=make.meter_of(account))
        self.safety_shutoff = row(billing.SafetyShutoff, **on, premises=account.premises, off_at=make.noon(TODAY))
        row(billing.SafetyShutoff, **on, premises=account.premises, off_at=make.noon(PAST), cleared_date=PAST)
        started = row(billing.ServiceRequest, **on, kind="line-extension")
        row(billing.Advance, **on, request=started, accepted_date=PAST, work_start_date=PAST, amount=9, unpaid=9)
        temporary = row(billing.ServiceRequest, **on, kind="temporary-service")
        row(billing.Advance, **on, request=temporary, accepted_date=TODAY, amount=0)
        row(billing.UnderchargePlan, **on, unbilled=0)
        row(billing.HighBillAlert, **on, threshold=100)
        row(billing.RateEnrollment, **on, rate_code="015", start_date=self.move_in, stay_end_date=TODAY + 9 * DAY)
        row(billing.LeaveOnAgreement, premises=account.premises, landlord=account.customer)
        post_one(account, TODAY, kind="adjustment", source=f"gift:{account}", description="Gift", amount=Decimal(-1))
        row(programs.AmpPlan, **on, status="requested")
        row(programs.Light, **on, fixture="170")
        row(programs.Contract, **on, end_date=TODAY + 9 * DAY)
        row(programs.GreenSubscription, **on)
        row(programs.PurchaseAgreement, **on, status="signed")
        row(programs.MeterOptOut, **on, status="in_service")
        self._invite_to_curtail(row(programs.CurtailmentContract, **on))
        unclaimed = make.account(name=NAME)
        row(programs.PurchaseAgreement, account=unclaimed, status="applied")
        row(programs.MeterOptOut, account=unclaimed, status="acknowledged")
        self.application = row(billing.Application, user=self.owner, zip_code="74100")
        for_this_home = row(billing.Application, user=login(), zip_code="74100", start_date=TODAY + 20 * DAY)
        self.displacement = row(billing.Displacement, application=for_this_home, account=self.home)
        claimed = make.account(login(), name=NAME, unconfirmed_to_date=TODAY)
        self.claim = row(accounts.Claim, account=claimed, user=claimed.owner, claim_date=TODAY)
        self._leave_someones_credit_stuck(make.account(login(), name=NAME))

    def _leave_someones_credit_stuck(self, account):
        payment = start_payment(account, Decimal(9), "card", self.clerk, timezone.now(), pay_ahead=True)
        sandbox.complete(payment, sandbox.APPROVES, TODAY)
        row(billing.Refund, account=account, payment=payment, status="failed", is_undeliverable=True)

    def _add_wild_use(self):
        account = make.account(name=NAME, move_in="2026-11-01")
        make.use(account, "2026-11-01", "2026-12-01", 45_000)
        make.use(account, "2026-12-02", "2026-12-03", 10**6)
        make.bill(account, "2026-12-01")
        self.held_bill = account.billing_exceptions.exclude(held_bill=None).get()
        self.doubt = make.meter_of(account).doubts.get()

    def _add_repricing(self, edition):
        self.tax = billing.TariffVersion.objects.get(schedule="TULSA")
        self.repricing = row(billing.Repricing, first_edition=edition, edition=edition, stage="undecided")
        own = {"repricing": self.repricing, "account": self.home}
        row(billing.RepricedCharge, **own, stage="surveying", outcome="failed")
        row(billing.PriceDifference, **own, bill=self.bill, shown_on=self.bill, amount=0, forgiven=0)

    def _add_staff_records(self):
        n, now = next(serial), timezone.now()
        day = PAST - n * DAY
        row(billing.BillBatch, run=row(billing.BillRun, started_by=self.clerk), account_ids=[], finished_at=now)
        self.trial = row(billing.BillRun, started_by=self.clerk, is_trial=True)
        self._add_wild_use()
        self._add_repricing(edition=n + 1)
        row(billing.DailyRun, date=day, started_at=now, finished_at=now)
        row(billing.Forecast, date=day)
        area = row(accounts.WeatherArea, name=f"Area {n}")
        row(accounts.Temperature, area=area, hour_at=make.noon(day))
        row(accounts.DeadAddress, address=f"dead{n}@example.com", cause="address").accounts.add(self.home)
        row(billing.Reconciliation, started_at=now, since_at=now)
        row(billing.Discrepancy, reference=f"pi_{n}", account=self.home)
        held = {"status": "queued", "fault": "Our limit", "processor": "sandbox"}
        row(billing.Payment, account=self.home, saved_method=self.home.saved_methods.first(), **held)
        row(billing.Moratorium, first_date=TODAY + 30 * DAY, last_date=TODAY + 31 * DAY)
        row(billing.DepositInterestRate, year=3000 + n)
        row(billing.MarketPrice, start_at=make.noon(day))
        row(billing.Remittance)
        row(billing.Remittance, payment=row(billing.Payment, account=self.home, status="failed"))
        row(programs.GreenPlusPrice, first_month=str(Month.of(TODAY).plus(n)))
        self.usage_import = row(accounts.UsageImport, meter=make.meter_of(self.home), requested_by=self.clerk)
        kept = {"kept_file": "kept/gone", "kept_sample": {"rows": [["When", "How much"]]}}
        row(accounts.UsageImport, requested_by=self.clerk, status="refused", **kept)
        self.payment_upload = row(billing.PaymentUpload, requested_by=self.clerk, **kept)
        row(accounts.SavedMapping, saved_by=self.clerk)
        fuel = current_book().history["FCA"][-1]
        add_version(fuel.model_copy(update={"first_month": Month.of(TODAY).plus(n)}), published_by=self.clerk)
        Group.objects.create(name=f"Team {n}")
        turn_on_two_step(login())
