"""What must have happened at least once for a run to pass, so that no check passes for want of a case."""

from lives.diary import Slip, Temper
from lives.script import Twin

PROGRAMS = (
    *("amp", "powerpay", "gect", "medical", "aid", "older-adult", "third-party", "non-standard-meter"),
    *("generation", "lighting", "curtailment"),
)
EXPECTED = {
    "customer": (
        *Temper,
        *Twin,
        *("home", "shop", "plant", "next tenant", "reformed by an agreement"),
        *("goes by bills", "goes by every notice", "goes by the portal", "goes by the post"),
    ),
    "obeyed": (
        *("bill", "corrected_bill", "reminder", "the portal"),
        *("cut_off_notice", "cut_off_final", "disconnected", "an offer of a down payment"),
    ),
    "paid": ("by card", "by bank", "by check", "by cash", "by autopay", "a top-up"),
    "bank": ("bounced a payment",),
    "mistake": tuple(Slip),
    "chose": ("dispute", "extension", "agreement", "renegotiation", "move", "stop", "to call off a start"),
    "joined": PROGRAMS,
    "left": PROGRAMS,
    "staff": (
        *("upheld a dispute", "rejected a dispute", "required a deposit", "declared a moratorium"),
        *("mailed a letter late", "mailed a bill late", "recorded the mailing of a bill"),
        *("exchanged a meter", "read a meter by hand", "wrote a refund check"),
    ),
    "email": ("the relay was denied", "refused", "bounced"),
    "text": ("delivered", "to a landline", "never confirmed", "replied STOP", "our key was refused"),
    "notice": ("fell through to a letter",),
    "Stripe": ("its page would not open",),
    "weather": ("fetched",),
    "days": ("the daily task was down",),
    "crew": ("cut off", "reconnected", "held back, outside_hours"),
    "judged": (
        *("an obedient customer", "a late mark", "a cut-off notice", "a cut-off", "a promised reconnection"),
        *("a down payment", "a non-payer who was cut off", "a bill for time that was off"),
        *("a move into premises that were off", "a closed account", "a closed account in debt", "a refund"),
        "a start that was called off",
        "a STOP",
        *(f"the amount in: {each}" for each in ("notice", "API", "bill page", "PDF", "Home", "admin")),
    ),
}
# These are too rare to count on in a short run.
EXPECTED_AT_FULL_SIZE = {
    "obeyed": ("payment_failed", "dispute_closed", "agreement", "due_date", "autopay_off"),
    "Stripe": ("refused a draft for our limit", "found a mandate dead", "a debit was never verified"),
    "weather": ("a time-out", "a 500", "nulls", "a stale forecast", "a silent station"),
    "mistake": ("found after six months",),
    "chose": ("to renew a medical hold",),
    "crew": ("held back, cold", "held back, heat", "held back, no_forecast"),
    "judged": ("a prepaid cut-off", *(f"twins after: {slip}" for slip in Slip)),
}


def expected_events(*, is_full_size: bool) -> set[str]:
    tables = (EXPECTED, EXPECTED_AT_FULL_SIZE) if is_full_size else (EXPECTED,)
    return {f"{group}: {name}" for table in tables for group, names in table.items() for name in names}
