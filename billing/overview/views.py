"""The Payments page, which draws on every way of paying."""

from typing import Any

from django.core.paginator import Page, Paginator
from django.http import HttpResponse
from django.shortcuts import render
from django.utils import timezone

from accounts.customers.access import CustomerRequest, account_page
from accounts.customers.models import ServiceAccount
from accounts.remembering import only_reading
from billing import hooks
from billing.agreements import agreeing
from billing.autopay.enrolling import active_autopay, may_stop, source_in_words
from billing.collections.extensions import may_extend
from billing.cutoffs.outlook import outlook
from billing.deposits.security import open_security
from billing.ledger.balances import activity
from billing.ledger.statement import statement_of
from billing.payments.models import Payment
from billing.payments.payers import Person
from billing.undercharges.repaying import unbilled_undercharges
from billing.undercharges.spreading import offer_for

_UNSTARTED = (Payment.Status.STARTED, Payment.Status.ABANDONED)


@account_page
@only_reading()
def payments(request: CustomerRequest, account: ServiceAccount) -> HttpResponse:
    today = timezone.localdate()
    statement = statement_of(account, today)
    deposit = open_security(account)
    page: Page[Any] = Paginator(activity(account), 20).get_page(request.GET.get("page"))
    # A prepaid customer's balance is money that they have, so their page counts the other way.
    sign = -1 if statement.is_prepaid else 1
    reader = Person(request.user, account, request.rights)
    autopay = active_autopay(account)
    recent = account.payments.exclude(status__in=_UNSTARTED).select_related("saved_method")[:4]
    context = {
        "statement": statement,
        "outlook": outlook(account, today),
        "card": hooks.home_card(account, today),
        "autopay": autopay,
        "autopay_source": autopay and source_in_words(reader, autopay),
        "may_change_autopay": may_stop(reader, autopay) if autopay else request.rights.may_pay,
        "agreement": agreeing.active_agreement(account),
        "may_agree": request.rights.may_pay and agreeing.may_agree(account, today),
        "may_extend": request.rights.may_pay and may_extend(account, today),
        "undercharge": offer_for(account),
        "unbilled_undercharges": unbilled_undercharges(account),
        "deposit": deposit,
        "deposit_held": deposit and deposit.held,
        "recent": [(payment, reader.how(payment)) for payment in recent],
        "page": page,
        "rows": [
            (entry, reader.without_others_labels(entry.description), sign * entry.amount, sign * entry.balance)
            for entry in page
        ],
    }
    return render(request, "payments/payments.html", context)
