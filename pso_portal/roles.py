"""Staff roles. `migrate` keeps each group's permissions exactly as listed here."""

from typing import Any

from django.contrib.auth.models import Group, Permission

from accounts.management.base import database_is_ready

# What anyone who works on accounts can read.
ACCOUNT_RECORDS = (
    "customer premises meter serviceaccount auditentry notice rateenrollment bill billingexception ledgerentry payment "
    "refund autopay agreement dispute deposit cutoff serviceorder forecast moratorium tariffversion "
    "consent ampplan powerpayplan thirdparty medicalnotice commissionnotice aidapplication meteroptout "
    "greensubscription greenpool greenplusprice greenyear greenshare purchaseagreement netbillingcredit light "
    "facilitiesrental contract curtailmentcontract curtailmentevent invitation reactiveread marketprice "
    "share highbillalert application leaveonagreement servicerequest paymentdemand postponement latepayment "
    "lightremoval fixturecost unmetereddevice "
    "registerread deadaddress weatherarea temperature claim displacement doubt "
    "advance metertest safetyshutoff underchargeplan pricedifference"
)
# Actions, and the models that they apply to.
ROLES = {
    "Agent": {
        "view": f"{ACCOUNT_RECORDS} letterbatch usagekey",
        "add": "customer premises meter serviceaccount rateenrollment agreement deposit consent leaveonagreement",
        "change": "customer premises meter serviceaccount rateenrollment autopay letterbatch commissionnotice "
        "leaveonagreement servicerequest notice usagekey",
        "charge": "fee",
        "call_off": "lightremoval",
    },
    "Billing analyst": {
        "view": f"{ACCOUNT_RECORDS} letterbatch billrun usageimport savedmapping remittance dailyrun dailyexception "
        "paymentupload reconciliation discrepancy repricing",
        "add": "billrun bill usageimport ledgerentry remittance refund deposit moratorium forecast "
        "metertest greenyear marketprice reconciliation weatherarea temperature "
        "contract curtailmentcontract curtailmentevent facilitiesrental fixturecost",
        "change": "payment dispute deposit letterbatch ampplan greensubscription contract curtailmentcontract "
        "fixturecost lightremoval unmetereddevice "
        "facilitiesrental notice weatherarea doubt repricing",
        "delete": "savedmapping",
        "charge": "fee",
        "call_off": "lightremoval",
    },
    "Tariff editor": {
        "view": "tariffversion depositinterestrate greenpool greenplusprice",
        "add": "tariffversion depositinterestrate greenpool greenplusprice",
        "change": "depositinterestrate greenpool",
    },
    "Field operations": {
        "view": (
            "serviceorder forecast moratorium usageimport savedmapping meter meteroptout light purchaseagreement "
            "lightremoval "
            "registerread reactiveread servicerequest premises weatherarea temperature doubt "
            "advance metertest safetyshutoff"
        ),
        "add": "forecast usageimport meter safetyshutoff metertest",
        "exchange": "meter",
        "change": "serviceorder meteroptout light purchaseagreement servicerequest",
    },
    "Medical reviewer": {"view": "medicalnotice certificate certificateview", "change": "certificate"},
}


def sync_roles(**signal: Any) -> None:
    if not database_is_ready():
        return
    for name, actions in ROLES.items():
        codenames = [f"{action}_{model}" for action, models in actions.items() for model in models.split()]
        Group.objects.get_or_create(name=name)[0].permissions.set(Permission.objects.filter(codename__in=codenames))
