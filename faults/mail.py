from collections import Counter
from email import message_from_bytes
from typing import Any

from aiosmtpd.controller import Controller

from rig.processes import free_port


class MailServer:
    """An SMTP server that counts what it accepts, by recipient and Message-ID."""

    def __init__(self) -> None:
        self.port = free_port()
        self.received: Counter[tuple[str, str]] = Counter()
        self.controller: Controller | None = None

    def start(self) -> None:
        self.controller = Controller(self, "127.0.0.1", self.port, ready_timeout=60, server_hostname="localhost")
        self.controller.start()

    def stop(self) -> None:
        if self.controller:
            self.controller.stop()
        self.controller = None

    async def handle_DATA(self, server: object, session: object, envelope: Any) -> str:
        message_id = message_from_bytes(envelope.content)["Message-ID"]
        self.received.update((recipient, message_id) for recipient in envelope.rcpt_tos)
        return "250 OK"
