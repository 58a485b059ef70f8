"""The Payments page's activity, which like the page needs to know whose each way of paying is."""

from functools import cached_property

from billing.ledger import api as ledger_api
from billing.payments.payers import Person


class Ledger(ledger_api.Ledger):
    def shown(self, description: str) -> str:
        return self._reader.without_others_labels(description)

    @cached_property
    def _reader(self) -> Person:
        return Person(self.user, self.account, self.rights)
