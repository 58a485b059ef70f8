from accounts.notices.compose import Message, addressed, notify, send
from tests.make import TODAY

NEWS = Message("test", "Some news", ["A paragraph."])
NO_SUCH_USER = "550 5.1.1 <owner@example.com>: Recipient address rejected: User unknown"
RELAY_DENIED = "554 5.7.1 <owner@example.com>: Relay access denied"


def tell(account, message=NEWS):
    notice = notify(account, message, TODAY)
    notice.refresh_from_db()
    return notice


def tell_many(account, how_many):
    send([addressed(account, Message("test", f"News {n}", []), TODAY) for n in range(how_many)])


def whereabouts(notice):
    notice.refresh_from_db()
    return notice.channel, notice.status, notice.outcome


def figure(admin, key):
    """Give a figure of the operations page: its count, and whether it needs attention."""
    sections = admin.get("/api/v1/staff/operations/").json()["sections"]
    [found] = [each for section in sections for each in section["figures"] if each["key"] == key]
    return found["count"], found["needs_attention"]
