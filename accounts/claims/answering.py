"""What becomes of a claim: it is confirmed, disputed or undone."""

from dataclasses import dataclass
from datetime import date, timedelta
from uuid import UUID

from django.db import transaction
from django.db.models import Q
from django.utils.translation import gettext as _

from accounts.audit.models import record
from accounts.claims.codes import end_all_codes
from accounts.claims.models import Claim
from accounts.claims.repairs import repair_all, take_precautions
from accounts.customers.models import FAR_FUTURE, ServiceAccount
from accounts.logins.models import User
from accounts.notices.compose import Message, addressed_to_login, notify, send
from accounts.notices.models import Audience, Notice
from accounts.refusals import Refusal
from accounts.sentences import say, together
from accounts.sharing.revoking import end_all_shares
from accounts.sharing.traces import undo_traces

Status = Claim.Status
WAIT = timedelta(days=10)
LINKS_LAST = timedelta(days=60)
KIND = "claim_answered"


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
    notify(
        account,
        Message(KIND, _("Your account is confirmed"), told, account.url("home"), audience=Audience.HOLDER),
        today,
    )
    return claim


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

    claim.status = Status.DISPUTED
    claim.save()
    record(account, None, f"Someone on file disputed the claim by {claim.user}")
    told = [_("Someone says that you should not have this account online.")]
    if not claim.was_confirmed:
        account.unconfirmed_to_date = FAR_FUTURE
        account.save(update_fields=["unconfirmed_to_date"])
        told.append(_("Until we have spoken, you can only read its bills and pay."))
        told += take_precautions(account, claim.user, today)
    _tell_login(account, claim.user, _("Please call us about your account"), together(told), today)
    return claim


@transaction.atomic
def unlink(account: ServiceAccount, by: User | None, reason: str, today: date, *, was_theirs: bool = False) -> None:
    """Take the account from its login, with everything that the login set up and everyone whom it let in.

    If it was the customer's own, which they have lost the use of, what they set up stays.
    """
    account = account.lock()
    login = account.owner
    if login is None:
        return
    record(account, by, f"Unlinked the login {login}", reason)
    # From here on, notices go to the contacts on file.
    account.owner = None
    account.unconfirmed_to_date = None
    account.paperless = False
    account.save(update_fields=["owner", "unconfirmed_to_date", "paperless"])
    end_all_codes(account, today)
    _turn_out(account, login, today)
    undone = [trace.text for trace in end_all_shares(account, by, reason, today)]
    if not was_theirs:
        _forget_email(account, login, by, reason)
        undone += [trace.text for trace in undo_traces(account, login, by, today)]
        undone += repair_all(account, login, today)
        undone.append(_("If it changed your rate or a program, that still stands. Call us, and we will go through it."))

    account = account.lock()
    told = [
        _("No login can see your account now, and your bills come on paper. Our earlier codes no longer work."),
        *undone,
        _("To use your account online, ask for a new code or call us."),
    ]
    message = Message(KIND, _("We took a login off your account"), told, audience=Audience.HOLDER)
    if not account.is_a_home_left(account.postal_address):
        notify(account, message, today, Notice.Channel.LETTER)
    if account.email and account.email.lower() != login.email.lower():
        notify(account, message, today, Notice.Channel.EMAIL)
    subject = _("An account was taken off your login")
    _tell_login(account, login, subject, _("You can no longer see it online. If it is yours, call us."), today)


def _turn_out(account: ServiceAccount, login: User, today: date) -> None:
    """An undone claim bars the login's next one. A login that applied for the service has no claim yet."""
    if not account.claims.filter(user=login).update(status=Status.UNDONE):
        account.claims.create(user=login, claim_date=today, status=Status.UNDONE)


def _forget_email(account: ServiceAccount, login: User, by: User | None, reason: str) -> None:
    """Left on file, it would be sent the account's notices, and would confirm that login's next claim."""
    customer = account.customer
    if customer.email.lower() == login.email.lower():
        customer.email = ""
        customer.save(update_fields=["email"])
        record(account, by, f"Took {login.email} off the customer's record", reason)


def tell_claimant_to_wait(claim: Claim, holder_from_date: date, today: date) -> None:
    told = _(
        "You can read its bills and pay now. To keep it safe, anything else waits until %(holder_from_date)s. "
        "To skip the wait, use the link that we sent to any email address or phone that we already had, or call us."
    )
    subject = _("You added an account")
    _tell_login(claim.account, claim.user, subject, say(told, holder_from_date=holder_from_date), today)


def _tell_login(account: ServiceAccount, login: User, subject: str, text: str, today: date) -> None:
    message = Message(KIND, subject, [text], audience=Audience.HOLDER)
    send([addressed_to_login(account, message, today, login)])
