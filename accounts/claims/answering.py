"""What becomes of a claim: it is confirmed, disputed or undone."""

from dataclasses import dataclass
from datetime import date
from uuid import UUID

from django.db import transaction
from django.db.models import Q
from django.utils.translation import gettext as _

from accounts.audit.models import record
from accounts.claims.announcing import ANSWERED, address_of_letter, tell_login
from accounts.claims.models import LINKS_LAST, Claim
from accounts.claims.repairs import make_amends, take_precautions
from accounts.claims.unlinking import unlink
from accounts.customers.models import FAR_FUTURE, ServiceAccount
from accounts.logins.models import User
from accounts.notices.compose import Message, addressed_elsewhere, notify, send
from accounts.notices.models import Audience, Notice
from accounts.refusals import Refusal
from accounts.sentences import say, together

Status = Claim.Status


@dataclass(frozen=True)
class Question:
    """A claim, as it is put to whoever has one of its links."""

    claim: Claim
    # Their link came by email or text, and not by letter.
    is_by_contact: bool

    @property
    def may_confirm(self) -> bool:
        return self.is_by_contact and self.claim.status == Status.UNCONFIRMED

    @property
    def may_disown(self) -> bool:
        if self.claim.status == Status.DISPUTED:
            return self.is_by_contact and not self.claim.was_confirmed
        return self.claim.status != Status.UNDONE


def question_for(token: UUID, today: date) -> Question:
    recent = Claim.objects.filter(claim_date__gte=today - LINKS_LAST).select_related("account__premises", "user")
    claim = recent.filter(Q(contact_token=token) | Q(letter_token=token)).first()
    if claim is None:
        raise Refusal("bad_claim_link", _("This link is wrong or too old. Call us, and we will look into it."))
    return Question(claim, is_by_contact=claim.contact_token == token)


def _locked(claim: Claim) -> Claim:
    account = claim.account.lock()
    return account.claims.select_related("user").get(pk=claim.pk)


@transaction.atomic
def confirm_by_link(question: Question, user: User, today: date) -> Claim:
    """It takes both the link and the login, so that a slip of the holder's thumb cannot hand over the account."""
    claim = _locked(question.claim)
    if not question.is_by_contact:
        raise Refusal("cannot_confirm", _("A letter's link cannot confirm this. Use the link in our email or text."))
    if claim.user != user:
        raise Refusal("other_login", _("To confirm this, sign in with the login that added the account."))
    if claim.status == Status.UNCONFIRMED:
        return confirm(claim, user, "Through a contact on file", today)
    if claim.status != Status.CONFIRMED:
        raise Refusal("claim_disputed", _("Someone has told us that this was not right. Please call us."))
    return claim


@transaction.atomic
def confirm(claim: Claim, by: User, reason: str, today: date) -> Claim:
    claim = _locked(claim)
    if claim.status == Status.UNDONE:
        raise Refusal("claim_undone", "This claim has been undone.")
    claim.status = Status.CONFIRMED
    claim.was_confirmed = True
    claim.save()
    account = claim.account
    account.unconfirmed_to_date = None
    account.save(update_fields=["unconfirmed_to_date"])
    record(account, by, f"Confirmed that {claim.user} holds the account", reason)
    told = [_("You can now do everything on this account online, and its notices come to you.")]
    told += make_amends(account, claim.user, today)
    notify(
        account,
        Message(ANSWERED, _("Your account is confirmed"), told, account.url("home"), audience=Audience.HOLDER),
        today,
    )
    for follower in claim.live_followers():
        confirm(follower, by, reason, today)
    return claim


def hand_on(held: ServiceAccount, opened: ServiceAccount) -> None:
    """A new account that is given another's login is no more that login's than the other is."""
    claim = held.claims.exclude(status=Status.UNDONE).first()
    if claim:
        opened.claims.create(
            user=claim.user,
            claim_date=claim.claim_date,
            status=claim.status,
            was_confirmed=claim.was_confirmed,
            follows=claim,
        )


@transaction.atomic
def disown(question: Question, today: date) -> Claim:
    """Someone says "this was not me". Where that could be a way to throw out the true holder, an agent decides."""
    claim = _locked(question.claim)
    account = claim.account
    if not Question(claim, question.is_by_contact).may_disown:
        return claim
    if not claim.was_confirmed and (question.is_by_contact or account.has_unconfirmed_claim(today)):
        unlink(account, None, "Someone on file said that the claim was not theirs", today)
        return _locked(claim)

    put_right = _dispute(claim, today)
    told = [_("Someone says that you should not have this account online.")]
    if not claim.was_confirmed:
        told.append(_("Until we have spoken, you can only read its bills and pay."))
        if _locked(claim).stop_date:
            told.append(
                _("The stop that you asked for is off for now. We will set it again once we know that it is you.")
            )
        _tell_of_precautions(claim, put_right, today)
    tell_login(account, claim.user, _("Please call us about your account"), together(told), today)
    return claim


def _dispute(claim: Claim, today: date) -> list[str]:
    """Give what was put right."""
    account = claim.account
    claim.status = Status.DISPUTED
    claim.save()
    record(account, None, f"Someone on file disputed the claim by {claim.user}")
    put_right = []
    if not claim.was_confirmed:
        account.unconfirmed_to_date = FAR_FUTURE
        account.save(update_fields=["unconfirmed_to_date"])
        put_right = take_precautions(account, claim.user, today)
    for follower in claim.live_followers():
        _dispute(_locked(follower), today)
    return put_right


def _tell_of_precautions(claim: Claim, put_right: list[str], today: date) -> None:
    """The letter gives no details, because we do not yet know who opens the mail there."""
    account = claim.account
    subject = _("We are looking into who has your account online")
    limits = _("Until we have decided, that login can only read your bills and pay.")
    call_us = _("If your power is off, or you have had a final bill that you did not expect, call us today.")
    ways = [
        (Notice.Channel.LETTER, address_of_letter(claim), [limits, call_us]),
        (Notice.Channel.EMAIL, account.customer.email, [limits, *put_right]),
    ]
    for channel, address, told in ways:
        if address:
            message = Message(ANSWERED, subject, told, audience=Audience.HOLDER)
            send([addressed_elsewhere(account, message, today, account.customer.name, channel, address)])


def tell_claimant_to_wait(claim: Claim, holder_from_date: date, today: date) -> None:
    told = _(
        "You can read its bills and pay now. To keep it safe, anything else waits until %(holder_from_date)s. "
        "To skip the wait, use the link that we sent to any email address or phone that we already had, or call us."
    )
    subject = _("You added an account")
    tell_login(claim.account, claim.user, subject, say(told, holder_from_date=holder_from_date), today)
