"""The words by which banks and pay stations say how a payment was made, and whether it stands."""

import re
from enum import StrEnum

from billing.payments.models import Method


class Outcome(StrEnum):
    PAID = "paid"
    # The money came, and was then taken back.
    RETURNED = "returned or reversed"
    UNPAID = "rejected or not yet paid"


_MONEY_ORDER = r"money ?orders?|m ?o"
_METHODS = {
    Method.BANK: r"ach|eft|e ?che(ck|que)|electronic|wire|direct debit|bank (account|draft|transfer)|^bank$|bill ?pay",
    # A money order is paper that the bank must clear, as a check is.
    Method.CHECK: rf"che(ck|que)s?|chk|chq|ck|{_MONEY_ORDER}",
    Method.CARD: r"(credit|debit)?cards?|^(credit|debit)$|cc|visa|master ?card|mc|amex|american express|discover",
    Method.CASH: r"cash",
}
_RETURNED = (
    r"return(ed|s)?|rtn|ret|revers(ed|als?|e)|nsf|insufficient|bounced?|charge(d )?backs?|dishonou?red|"
    r"void(ed|s)?|refund(ed|s)?|stop(ped)?|cancell?ed|account closed|r\d\d"
)
_UNPAID = r"reject(ed|s)?|declined?|denied|fail(ed|ure)?|error|unpaid|not|unsuccessful|pending|hold|held|scheduled"
_PAID = (
    r"paid|posted|ok|good|cleared|settled|completed?|accepted|approved|deposited|processed|success(ful)?|succeeded|"
    r"received|applied|credited|collected|captured|valid|payment"
)
# Words that may stand beside one of those above without changing it.
_FILLER = r"checks?|cheques?|items?|payments?|ach|card|deposit|funds|by|bank|in full|fully"
_ALARMING = r"returned|revers(ed|al)|nsf|bounced|charge(d )?back|dishonou?red|void(ed)?|rejected|declined|refunded"
# Words that are alarming only under certain headings.
_HINTS_BY_HEADING = {
    "type$": rf"{_RETURNED}|rev|^(fee|adj|adjustment|withdrawal)$",
    "reason|memo|description": r"^r\d\d",
    "debitcredit|creditdebit|^(dc|cd|drcr|crdr)": "^d$",
    "^(is)?(approved|accepted|success(ful)?|posted|cleared|settled)$": "^(n|no|false)$",
}
_RETURNS_NAMED = (
    rf"(return|{_ALARMING}) (\w+ )?(items?|checks?|cheques?|payments?|transactions?|entries)|"
    rf"(returns?|reversals?) (reports?|notices?|details?)|(were|been) ({_ALARMING})"
)
_DATE_OR_COUNT = re.compile(r"\d+[-/.]\d+[-/.]\d+|\b[A-Za-z]{3,9}\.? \d\d?,? \d{4}|\([1-9]\d*\)")
_NOTHING = re.compile(r"|no?|n a|na|none|null|false|0+( 0+)?|ok|not returned")


def method_of(text: str) -> Method | None:
    return next((method for method, words in _METHODS.items() if _has(words, text)), None)


def is_money_order(text: str) -> bool:
    return _has(_MONEY_ORDER, text)


def outcome_of(status: str) -> Outcome | None:
    """None for a status that we do not know. A blank one is a payment."""
    if _has(_RETURNED, status):
        return None if _has("not", status) else Outcome.RETURNED
    if _has(_UNPAID, status):
        return Outcome.UNPAID
    if not _without(f"{_PAID}|{_FILLER}", status):
        return Outcome.PAID
    return None


def is_only_a_bad_status(text: str) -> bool:
    """Whether a cell of some other column says "Returned check" or the like, and nothing else."""
    is_bad = _has(f"{_ALARMING}|returns?|refund|failed|cancell?ed|pending", text)
    return is_bad and not _without(f"{_RETURNED}|{_UNPAID}|{_FILLER}", text)


def outcome_under(caption: str) -> Outcome | None:
    """What a caption such as "Returned Items Report" says of the rows below it, if it says anything."""
    undated = _DATE_OR_COUNT.sub(" ", caption[:500])
    subject = _without(r"daily|reports?|details?|list(ing)?|section|lockbox|for|of", undated)
    if is_only_a_bad_status(subject):
        return outcome_of(subject)
    # "Returned items: 2" and "Payments and returned items" do not say which rows those are.
    is_a_remark = _has(r"\d+|and|no|none|total|less|net|[a-z]+clud[a-z]+|omitted|separate(ly)?|may|subject", subject)
    if _has(_RETURNS_NAMED, undated) and not is_a_remark:
        return Outcome.UNPAID if _has("rejected|declined", subject) else Outcome.RETURNED
    is_of_payments = _has(rf"payments|deposits?|{_PAID}", subject)
    return Outcome.PAID if is_of_payments and not _has(f"{_RETURNED}|{_UNPAID}|total|date", subject) else None


def opens_a_batch(caption: str) -> bool:
    return _has("batch", caption) and not _has("(sub)?totals?|count|end", caption)


def hints_at_a_return(heading: str, text: str) -> bool:
    """Whether a cell of a column that we do not know casts doubt on the payment. The heading is a plain one."""
    if _has(f"{_ALARMING}|ach return|insufficient|stop payment|account closed", text):
        return True
    if _plain(text) == "debit":
        return not re.search("card|paymenttype", heading)
    hints = (cells for headings, cells in _HINTS_BY_HEADING.items() if re.search(headings, heading))
    return _plain(text) == "dr" or any(_has(cells, text) for cells in hints)


def says_nothing(text: str) -> bool:
    """Whether a cell for a return's code or reason is as good as blank."""
    return bool(_NOTHING.fullmatch(_plain(text)))


def _has(words: str, text: str) -> bool:
    return bool(re.search(rf"\b({words})\b", _plain(text)))


def _without(words: str, text: str) -> str:
    return re.sub(rf"\b({words})\b", "", _plain(text)).strip()


def _plain(text: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", text[:500].lower()))
