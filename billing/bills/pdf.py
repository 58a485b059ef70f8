"""A bill on paper. It is drawn from the snapshot whenever it is asked for."""

from collections.abc import Iterable

from django.conf import settings
from django.urls import reverse
from django.utils.translation import gettext as _

from accounts.claims.codes import code_to_print
from accounts.figures import count, dollars, energy
from accounts.notices.models import Notice
from accounts.paper import ACCENT, MARGIN, MUTED, TINT, WINDOW_TOP, Paper
from accounts.periods import spell
from accounts.sentences import say
from billing.bills import wording
from billing.bills.announcements import NOTICE_KINDS
from billing.bills.models import Bill
from billing.rating.book import Book
from billing.tariffs.library import current_book

COLUMNS = (44, 10, 31, 15)


def bill_pdf(book: Book, bill: Bill) -> bytes:
    return bills_pdf(book, [bill], str(bill))


def bills_pdf(book: Book, bills: Iterable[Bill], title: str) -> bytes:
    paper = Paper(title)
    for bill in bills:
        _draw(paper, book, bill)
    return paper.finish()


def enclose_bill(paper: Paper, letter: Notice) -> None:
    """A bill's notice goes by letter when its email has failed. The bill itself goes with it."""
    if letter.kind in NOTICE_KINDS:
        for bill in letter.account.bills.filter(demand__notice__link=letter.link):
            _draw(paper, current_book(), bill)


def _draw(paper: Paper, book: Book, bill: Bill) -> None:
    account = bill.account
    references = [f"Account {account}", f"Bill {bill.pk}", f"Issued {spell(bill.issue_date)}"]
    paper.start_letter(bill.customer_name, bill.mailing_address, references)
    _amount_due(paper, bill)
    paper.heading(str(bill))
    usage = f"{bill.period} ({count(bill.period.days, 'day')}), {energy(bill.delivered_wh, 3)}"
    paper.paragraph(f"{bill.service_address}\n{usage}, on {bill.rate_name} (rate {bill.rate_code})", 9.5, MUTED)
    for note in filter(None, wording.notes(bill)):
        paper.paragraph(note, 9.5)
    paper.figures([("Charge", "Sheet", "Quantity × price", "Amount")], COLUMNS, bold=True)
    paper.figures(
        [(line.description, line.sheet, wording.working(line), dollars(line.amount)) for line in bill.lines], COLUMNS
    )
    *steps, last = [(label, dollars(amount)) for label, amount in wording.sums(bill)]
    paper.figures(steps, (80, 20))
    paper.figures([last], (80, 20), bold=True)
    paper.ln(12)
    if not bill.replaced_by:
        paper.paragraph(wording.what_to_pay(bill), 9.5)
    for remark in bill.remarks:
        paper.paragraph(remark, 9.5)
    if code := code_to_print(account, bill.issue_date, bill.mailing_address):
        how = _(
            "See this account online: by %(last_date)s, go to %(url)s and give the account number %(number)s with the "
            "one-time code %(code)s."
        )
        url = settings.SITE_URL + reverse("claim")
        paper.paragraph(say(how, last_date=code.last_date, url=url, number=account.number, code=code.code), 9.5)

    paper.add_page()
    if bill.meters:
        paper.heading(_("What your meter measured"))
        rows = [(f"{meter}\n{reads}".strip(), used) for meter, reads, used in wording.meter_rows(bill)]
        paper.figures(rows, (80, 20))
        paper.ln(12)
    paper.heading("What each charge is for")
    names = {line.code: (wording.group_name(line), line) for line in bill.lines}
    for name, line in names.values():
        paper.pen(9.5, bold=True)
        paper.cell(text=name, h=13, new_x="LMARGIN", new_y="NEXT")
        paper.paragraph(wording.explanation(book.at_edition(bill.edition), bill.month, line), 9.5, MUTED)


def _when(bill: Bill) -> str:
    """The box has room for two lines. The paragraph under the sums gives every date."""
    statement = bill.statement
    if statement.past_due == statement.amount_due:
        return _("Due now")
    if statement.past_due:
        return _("%(amount)s of it is due now.\nThe other dates are below.") % {"amount": dollars(statement.past_due)}
    if not statement.parts:
        return _("It can wait for your next bill")
    first = statement.parts[0]
    figures = {"amount": dollars(first.amount), "date": spell(first.due_date)}
    if first.amount < statement.amount_due:
        return _("%(amount)s by %(date)s.\nThe other dates are below.") % figures
    if not bill.late_fee or bill.late_fee_date != first.due_date:
        return _("By %(date)s") % figures
    return _("By %(date)s\n%(amount)s after that date") % (figures | {"amount": dollars(bill.amount_due_if_late)})


def _amount_due(paper: Paper, bill: Bill) -> None:
    left, width, below = paper.w - MARGIN - 190, 190, paper.y
    paper.set_fill_color(*TINT)
    paper.rect(left, WINDOW_TOP - 22, width, 90, "F", round_corners=True, corner_radius=6)
    paper.set_fill_color(255)
    label = "Amount due"
    detail = _when(bill)
    if bill.replaced_by:
        label, detail = "Cancelled", "Do not pay this bill"
    elif bill.is_statement:
        label, detail = "Prepaid balance" if bill.amount_due <= 0 else "Balance below zero", "This is not a bill"
    elif bill.amount_due <= 0:
        label, detail = "In credit" if bill.amount_due else "Amount due", "Nothing to pay"
    paper.set_xy(left + 14, WINDOW_TOP - 12)
    paper.pen(9.5, color=MUTED)
    paper.cell(text=label, h=13, new_x="LEFT", new_y="NEXT")
    paper.pen(22, bold=True, color=ACCENT)
    paper.cell(text=dollars(abs(bill.amount_due)), h=30, new_x="LEFT", new_y="NEXT")
    paper.pen(9.5)
    paper.multi_cell(width - 28, 13, detail, align="L")
    paper.set_y(below)
