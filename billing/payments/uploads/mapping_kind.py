"""What staff can say of a payment file, in the words that the form uses."""

from accounts.mappings.kinds import DATE_ORDER, FileKind, Setting
from accounts.mappings.models import SavedMapping
from billing.payments.remittance_mapping import PaymentMapping, Role

_ROLES = {
    Role.IGNORE: "Leave it out",
    Role.ACCOUNT: "Our account number",
    Role.AMOUNT: "Amount",
    Role.DATE: "Date paid",
    Role.REFERENCE: "Reference or check number",
    Role.ITEM: "Batch or item number",
    Role.METHOD: "Method",
    Role.PAYER: "Payer",
    Role.STATUS: "Status",
    Role.RETURNED: "Mark of a return",
    Role.CURRENCY: "Currency",
}

PAYMENTS = FileKind(
    name=SavedMapping.Kind.PAYMENTS.value,
    roles={role.value: label for role, label in _ROLES.items()},
    settings=[DATE_ORDER, Setting("unit", "Unit of the amounts", {"dollars": "Dollars", "cents": "Cents"})],
    parse=PaymentMapping.from_json,
)
