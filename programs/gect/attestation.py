"""The statement, for a customer's own reporting, of the certificates retired for them in a year."""

from django.conf import settings
from django.http import HttpResponse

from accounts.customers.models import ServiceAccount
from accounts.customers.rights import HOLDERS_RIGHTS, Rights
from accounts.downloads import pdf
from accounts.figures import energy
from accounts.paper import MUTED, Paper
from accounts.periods import spell
from accounts.refusals import Refusal
from accounts.usage.readings import kwh

COLUMNS = (40, 20, 20, 20)


def attested_years(account: ServiceAccount) -> list[int]:
    return sorted(set(account.green_shares.values_list("true_up__year", flat=True)), reverse=True)


def attestation(account: ServiceAccount, year: int, rights: Rights = HOLDERS_RIGHTS) -> HttpResponse:
    shares = list(account.green_shares.filter(true_up__year=year).select_related("true_up__pool"))
    if not shares:
        raise Refusal(
            "nothing_retired",
            f"No certificates are retired for this account for {year}. A year's are retired after its last bill.",
        )
    bought_wh, retired_wh = sum(share.bought_wh for share in shares), sum(share.retired_wh for share in shares)
    title = f"Attestation of renewable energy certificates, {year}"
    issued = max(share.true_up.entered_date for share in shares)
    paper = Paper(title)
    address = account.postal_address if rights.sees_mailing_address else str(account.premises)
    paper.start_letter(account.customer.name, address, [f"Account {account}", spell(issued)])
    paper.heading(title)
    if any(share.true_up.is_illustration for share in shares):
        paper.heading("Illustration only: the output is made up, and no real certificate was retired.")
    paper.paragraph(
        f"{settings.UTILITY['name']} attests that it has retired certificates for {energy(retired_wh)} of wind and "
        f"solar generation on behalf of {account.customer.name}, for service at {account.premises} in the billing "
        f"months of {year}."
    )
    paper.paragraph(
        "Each was counted once. None has been sold to or claimed for anyone else, and only this customer may claim "
        "its environmental benefit."
    )
    rows = [_row(share.true_up.pool.get_portfolio_display(), share.bought_wh, share.retired_wh) for share in shares]
    paper.figures([["Source", "Bought", "Retired", "Certificates"]], COLUMNS, bold=True)
    paper.figures(rows, COLUMNS)
    paper.figures([_row("Total", bought_wh, retired_wh)], COLUMNS, bold=True)
    paper.ln(14)
    references = "; ".join(dict.fromkeys(share.true_up.reference for share in shares))
    paper.paragraph(f"Retirement reference: {references}", 9, MUTED)
    paper.paragraph(
        "One certificate stands for 1,000 kWh. When the plants make less than was bought, every subscriber's share "
        "is reduced alike and the difference is settled on their account. Green Energy Choice, sheets 62-1 and 62-2.",
        9,
        MUTED,
    )
    return pdf(paper.finish(), f"green-energy-{account}-{year}")


def _row(label: str, bought_wh: int, retired_wh: int) -> list[str]:
    return [label, energy(bought_wh), energy(retired_wh), f"{kwh(retired_wh) / 1000:,.3f}"]
