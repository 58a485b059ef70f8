"""What a mail server's refusal means. The stage at which it came says less than its codes and words do.

The codes like 5.1.1 are those of RFC 3463.
"""

import re

from accounts.notices.models import Cause, Deferred, ServiceDown, Undeliverable

_STATUS = re.compile(r"(?<![\d.])[45]\.(\d{1,3}\.\d{1,3})(?![\d.]*\d)")
# No such mailbox or domain, a malformed address, or a mailbox that has moved or been disabled.
_DEAD_STATUSES = {"1.1", "1.2", "1.3", "1.6", "1.10", "2.1"}
# Our own address is refused, or our sign-in, or we may not send there.
_OUR_STATUSES = {"1.7", "1.8", "7.8", "7.9", "7.57"}
_OUR_WORDS = re.compile(
    r"relay(ing)? (access )?(denied|not|prohibited)|not (permitted|allowed) to relay|unable to relay|no relay"
    r"|authenticat|not verified|sender (address|domain|rejected|refused|verify)|sending (quota|limit|paused|rate)"
)
_DEAD_WORDS = re.compile(
    r"(unknown|no such|invalid|unrouteable) (user|recipient|mailbox|address|domain)|(user|recipient) unknown"
    r"|does not exist|doesn't have an? .*account|(mailbox|recipient|domain) not found"
    r"|mailbox (is )?(disabled|unavailable)"
)
_PASSING_WORDS = re.compile(r"full|quota|too (large|big)|spam|block|blacklist|policy|reputation|transient|soft")

_SHUTTING_DOWN = 421


def cause_in(words: str) -> Cause | None:
    """None if the words do not say."""
    # The address itself could hold any of the words.
    plain = re.sub(r"\S+@\S+", "", words.lower())
    found = _STATUS.search(plain)
    status = found[1] if found else ""
    if status in _OUR_STATUSES or _OUR_WORDS.search(plain):
        return Cause.OURS
    if status in _DEAD_STATUSES or _DEAD_WORDS.search(plain):
        return Cause.ADDRESS
    if status not in ("", "0.0") or _PASSING_WORDS.search(plain):
        return Cause.MESSAGE
    return None


def failure_for(code: int, reply: bytes | str, *, is_of_recipient: bool) -> Undeliverable | Deferred:
    """Sort the refusal of one message: of its recipient, or else of its text."""
    words = in_words(code, reply)
    cause = cause_in(words)
    if code == _SHUTTING_DOWN:
        return ServiceDown(words)
    if code < 500:
        return Deferred(words, Cause.OURS if cause == Cause.OURS else Cause.MESSAGE)
    # Before a server has seen the text, a refusal that says nothing of the mailbox is most likely about us.
    is_of_policy = cause is None or (cause == Cause.MESSAGE and " 5.7." in words)
    if cause == Cause.OURS or (is_of_recipient and is_of_policy):
        return Deferred(words, Cause.OURS)
    return Undeliverable(words, cause or Cause.MESSAGE)


def in_words(code: int, reply: bytes | str) -> str:
    return f"{code} {reply.decode(errors='replace') if isinstance(reply, bytes) else reply}"
