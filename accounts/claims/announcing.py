"""Telling everyone whom we had on file that an account has been claimed, and the login what became of that."""

from datetime import date

from django.utils.translation import gettext as _

from accounts.claims.models import Claim, claim_in_doubt
from accounts.customers.models import ServiceAccount
from accounts.logins.models import User
from accounts.notices import texts
from accounts.notices.compose import Message, addressed_elsewhere, addressed_to_login, send
from accounts.notices.models import Audience, Notice
from accounts.periods import DAY
from accounts.sentences import say

Channel = Notice.Channel
KIND = "account_claimed"
ANSWERED = "claim_answered"


def announce(claim: Claim, today: date) -> None:
    account = claim.account
    by_letter = [
        *_what_happened(claim),
        _("If that was you, do nothing. If it was not, call us or use the link below, and choose This was not me."),
    ]
    by_contact = [*_what_happened(claim), _("If it was not you, use the link below and choose This was not me.")]
    if not claim.was_confirmed:
        by_contact.append(_("If it was you, the same link lets you say so, and then you need not wait."))
    subject = _("Your account is now online. Was that you?")
    letter = Message(KIND, subject, by_letter, claim.letter_link, audience=Audience.HOLDER)
    message = Message(KIND, subject, by_contact, claim.contact_link, audience=Audience.HOLDER)

    ways = [(letter, Channel.LETTER, account.postal_address)]
    ways += [(message, Channel.EMAIL, address) for address in _emails_on_file(claim, today)]
    if account.phone and texts.are_available():
        ways.append((message, Channel.TEXT, account.phone))
    name = account.customer.name
    send([addressed_elsewhere(account, news, today, name, channel, address) for news, channel, address in ways])


def _emails_on_file(claim: Claim, today: date) -> list[str]:
    """The customer's own, and those of the logins that hold their other accounts."""
    customer = claim.account.customer
    others = customer.accounts.exclude(owner=None).exclude(owner=claim.user).select_related("owner")
    addresses = [customer.email, *(other.email for other in others if not claim_in_doubt(other, today))]
    return list({address.lower(): address for address in addresses if address}.values())


def _what_happened(claim: Claim) -> list[str]:
    account = claim.account
    told = [
        say(
            _("On %(claim_date)s, the account for %(address)s was added to the login %(login)s."),
            claim_date=claim.claim_date,
            address=account.premises,
            login=claim.masked_login,
        )
    ]
    if account.unconfirmed_to_date:
        limits = _(
            "For now, that login can read bills and pay. From %(holder_from_date)s it can also stop your service and "
            "change where your mail goes, and your notices will go to its email address."
        )
        told.append(say(limits, holder_from_date=account.unconfirmed_to_date + DAY))
    return list(told)


def tell_login(account: ServiceAccount, login: User, subject: str, text: str, today: date) -> None:
    message = Message(ANSWERED, subject, [text], audience=Audience.HOLDER)
    send([addressed_to_login(account, message, today, login)])


def address_of_letter(claim: Claim) -> str:
    """Where the customer's mail went before the claim. The login may have changed that since."""
    letter = claim.account.notices.filter(link=claim.letter_link).first()
    return letter.address if letter else ""
