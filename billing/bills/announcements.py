from accounts.figures import dollars, energy
from accounts.notices.compose import Message
from billing.bills.models import Bill
from billing.bills.wording import correction_note, estimate_note, what_to_pay


def announcement(bill: Bill) -> Message:
    used = f"{bill.service_address} used {energy(bill.delivered_wh)} from {bill.period}."
    return Message(
        "corrected_bill" if bill.replaces else "bill",
        f"Your {'corrected ' if bill.replaces else ''}{bill.month.name} {bill.noun} is {dollars(bill.total)}",
        [correction_note(bill), used, estimate_note(bill), what_to_pay(bill), *bill.remarks],
        bill.get_absolute_url(),
    )
