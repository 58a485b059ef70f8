"""Who may reach each URL. Written from the docs on security, roles and sharing, and not from roles.py."""

from dataclasses import dataclass

ROLES = AGENT, ANALYST, EDITOR, FIELD, REVIEWER = (
    "Agent",
    "Billing analyst",
    "Tariff editor",
    "Field operations",
    "Medical reviewer",
)
STAFF = {*ROLES, "superuser"}
HOUSEHOLD = {"owner", "manager", "viewer"}
LOGINS = {*HOUSEHOLD, "former viewer", "stranger", "invitee", *STAFF}
EVERYONE = {"nobody", *LOGINS}


@dataclass(frozen=True)
class Rule:
    readers: set
    writers: set


def rule(*both):
    return Rule(set(both), set(both))


def staff(*roles):
    return rule(*roles, "superuser")


def each(routes, ruled, under=""):
    """A dot stands for the prefix itself."""
    return {under + route.removeprefix("."): ruled for route in routes.split()}


PUBLIC, SIGNED_IN, CLOSED = rule(*EVERYONE), rule(*LOGINS), rule()
SHARED, HOLDER = Rule(HOUSEHOLD, {"owner", "manager"}), rule("owner")
ANYONE_WITH_ACCESS = rule(*HOUSEHOLD)
ACCOUNT, API = "accounts/<number>/", "api/v1/"

PAGES = {
    **each(". healthz favicon.ico rates/ calculator/", PUBLIC),
    # Each is let in by its signature or key, and not by who is signed in.
    **each("stripe/ email/ twilio/status/ twilio/received/", PUBLIC, "webhooks/"),
    "metrics": CLOSED,
    # The token is the key, so that an app's browser or a relative with no login can open them.
    **each("<token>/ <token>/done/ setup/<token>/ setup/<token>/done/ sandbox/<token>/", PUBLIC, "pay/"),
    **each("third-party/<token>/ claims/<token>/ staying/<token>/", PUBLIC),
    "start/<id>/call-off/": HOLDER,
    f"{ACCOUNT}service/<id>/accept/": Rule(HOUSEHOLD, {"owner"}),
    **each("profile/keys/ profile/sharing/leave/", ANYONE_WITH_ACCESS, ACCOUNT),
    **each("accounts/all/ accounts/all/download/ accounts/add/ accounts/add/letter/ start/", SIGNED_IN),
    "invitations/<token>/": rule("invitee"),
    **each(
        """. profile/ profile/try-again/ profile/notices/ profile/alert/ usage/ usage/reads/ usage/download/ demand/
        bills/ bills/<id>/ bills/<id>/pdf/ bills/<id>/dispute/ bills/<id>/dispute/withdraw/
        payments/ payments/pay/ payments/<id>/ payments/<id>/pdf/ payments/autopay/ payments/autopay/cancel/
        payments/agreement/change/ payments/extension/ payments/undercharge/
        payments/agreement/ payments/deposit/ rates/ rates/switch/<code>/ rates/cancel/
        service/ service/new/<kind>/ service/<id>/ programs/ programs/<slug>/
        programs/gect/attestations/<year>/ programs/medical/form/""",
        SHARED,
        ACCOUNT,
    ),
    **each(
        """profile/sharing/ profile/sharing/<id>/ profile/sharing/<id>/revoke/ service/move/ service/stop/ service/keep/
        programs/medical/files/<id>/ profile/keys/<id>/revoke/""",
        HOLDER,
        ACCOUNT,
    ),
    # It is tried on joining AMP. The API's routes below have each action's own rule.
    f"{ACCOUNT}programs/<slug>/<action>/": rule("owner", "manager"),
}

PROGRAM_ACTIONS = {
    "aid": "join leave",
    "amp": "join leave",
    "curtailment": "attest leave",
    "gect": "join leave stay change add-blocks change-blocks switch move",
    "generation": "join leave sign pay-out change",
    "lighting": "join change leave",
    "medical": "join leave upload renew",
    "non-standard-meter": "join leave acknowledge",
    "older-adult": "join leave",
    "powerpay": "join leave change",
    "third-party": "join leave",
}
PROGRAMS = f"{API}{ACCOUNT}programs/"
APIS = {
    **each("schema/ docs/ rates/ calculator/", PUBLIC, API),
    **each("accounts/ accounts/download/ claims/ claims/letters/ applications/", SIGNED_IN, API),
    f"{API}invitations/<token>/": rule("invitee"),
    **each(
        """. home/ profile/ profile/try-again/ notices/ displacements/ usage/readings/ usage/prices/ usage/heat-map/
        usage/equipment/ demand/peak-day/ bills/summaries/ bills/<id>/dispute/overview/ payments/options/
        usage/ usage/reads/ usage/download/ demand/ high-bill-alert/ ledger/ autopay/ deposit/
        bills/ bills/<id>/ bills/<id>/pdf/ bills/<id>/explanation/ bills/<id>/dispute/
        payments/ payments/<id>/ payments/<id>/pdf/ agreements/ agreements/offer/
        agreements/renegotiation/ extension/ statement/ undercharge/
        rates/ rates/change/ rates/what-if/ rates/since-the-switch/ requests/ requests/kinds/ requests/<id>/
        programs/ programs/<slug>/ programs/gect/attestations/<year>/ programs/medical/form/""",
        SHARED,
        API + ACCOUNT,
    ),
    **{
        f"{API}{ACCOUNT}programs/{program}/{action}/": SHARED
        for program, actions in PROGRAM_ACTIONS.items()
        for action in actions.split()
    },
    **each("aid/join/ medical/join/ medical/upload/ medical/renew/ older-adult/join/", ANYONE_WITH_ACCESS, PROGRAMS),
    **each("aid/leave/ medical/leave/ older-adult/leave/ third-party/join/ third-party/leave/", HOLDER, PROGRAMS),
    **each("powerpay/join/", HOLDER, PROGRAMS),
    **each("shares/mine/ usage-keys/", ANYONE_WITH_ACCESS, API + ACCOUNT),
    # The key is the holder's.
    **each("shares/ shares/<id>/ programs/medical/files/<id>/ usage-keys/<id>/", HOLDER, API + ACCOUNT),
    **each("claims/<token>/ claims/<token>/not-me/ displacements/<token>/ third-parties/<token>/", PUBLIC, API),
    f"{API}claims/<token>/confirm/": SIGNED_IN,
    f"{API}applications/<id>/": HOLDER,
    f"{API}{ACCOUNT}requests/<id>/accept/": Rule(HOUSEHOLD, {"owner"}),
    f"{API}{ACCOUNT}stop/": Rule(HOUSEHOLD, {"owner"}),
    **each("usage-imports/ usage-imports/<id>/ forecasts/", staff(ANALYST, FIELD), f"{API}staff/"),
    **each("usage-imports/<id>/retry/ saved-mappings/", staff(ANALYST, FIELD), f"{API}staff/"),
    **each("meters/ meters/<id>/", staff(AGENT, ANALYST, FIELD), f"{API}staff/"),
    **each(
        "meters/<id>/correct/ meter-reads/ meter-reads/upload/ meter-reads/<id>/void/",
        staff(ANALYST, FIELD),
        f"{API}staff/",
    ),
    f"{API}staff/meter-exchanges/": staff(FIELD),
    **each("payment-files/ payment-files/<id>/ payment-files/<id>/retry/", staff(ANALYST), f"{API}staff/"),
    **each("orders/ orders/<id>/release/ orders/<id>/confirm/", staff(FIELD), f"{API}staff/"),
    f"{API}staff/doubtful-readings/": staff(AGENT, ANALYST, FIELD),
    f"{API}staff/held-bills/": staff(AGENT, ANALYST),
    **each(
        """doubtful-readings/<id>/accept/ doubtful-readings/<id>/discard/ held-bills/<id>/release/ trial-runs/
        trial-runs/<id>/""",
        staff(ANALYST),
        f"{API}staff/",
    ),
    **each("safety-shutoffs/ safety-shutoffs/<id>/clear/", staff(FIELD), f"{API}staff/"),
    f"{API}staff/tariff-versions/": staff(AGENT, ANALYST, EDITOR),
    **each("reviews/ <id>/supersede/", staff(EDITOR), f"{API}staff/tariff-versions/"),
    f"{API}staff/repricings/": staff(ANALYST),
    **each("<id>/ <id>/csv/ <id>/decide/ <id>/try-again/", staff(ANALYST), f"{API}staff/repricings/"),
    f"{API}staff/operations/": staff(*ROLES),
}

SIGN_IN = {
    **each(
        "sign-up/ verify-email/ verify-email/resend/ sign-in/ second-step/ password/forgot/ password/reset/",
        PUBLIC,
        f"{API}auth/",
    ),
    **each(
        """refresh/ sign-out/ me/ reauthenticate/ password/change/ email/ reauthenticate/email-code/
        two-step/ two-step/set-up/ two-step/recovery-codes/""",
        SIGNED_IN,
        f"{API}auth/",
    ),
    **each(
        """login/ logout/ inactive/ signup/ confirm-email/ confirm-email/<key>/ login/code/confirm/ 2fa/authenticate/
        password/reset/ password/reset/done/ password/reset/key/done/ password/reset/key/<uidb36>-<key>/""",
        PUBLIC,
        "accounts/",
    ),
    **each(
        """email/ password/change/ password/set/ reauthenticate/ reauthenticate/code/ reauthenticate/code/confirm/
        2fa/ 2fa/reauthenticate/ 2fa/totp/activate/ 2fa/totp/deactivate/
        2fa/recovery-codes/ 2fa/recovery-codes/generate/ 2fa/recovery-codes/download/""",
        SIGNED_IN,
        "accounts/",
    ),
    **each(
        """config tokens/refresh auth/login auth/signup auth/code/confirm auth/password/request auth/password/reset
        auth/email/verify auth/email/verify/resend auth/phone/verify auth/phone/verify/resend auth/2fa/authenticate""",
        PUBLIC,
        "_allauth/app/v1/",
    ),
    **each(
        """auth/session auth/reauthenticate auth/2fa/reauthenticate auth/reauthenticate/code/request
        auth/reauthenticate/code/confirm auth/reauthenticate/code/resend account/password/change account/email
        account/authenticators account/authenticators/totp account/authenticators/recovery-codes""",
        SIGNED_IN,
        "_allauth/app/v1/",
    ),
}

OFFICE = (AGENT, ANALYST)
# Who reads each kind of record. A superuser reads them all.
READERS = {
    **each("customer serviceaccount auditentry notice deadaddress letterbatch share claim", OFFICE, "accounts/"),
    **each("premises meter registerread weatherarea temperature", (*OFFICE, FIELD), "accounts/"),
    **each("usageimport savedmapping", (ANALYST, FIELD), "accounts/"),
    **each("accounts/metertest billing/safetyshutoff billing/advance", (*OFFICE, FIELD)),
    "billing/underchargeplan": OFFICE,
    "accounts/doubt": (*OFFICE, FIELD),
    **each("accounts/user auth/group", ()),
    **each(
        """agreement application autopay bill billingexception cutoff deposit dispute highbillalert leaveonagreement
        ledgerentry marketprice payment rateenrollment refund latepayment paymentdemand postponement displacement""",
        OFFICE,
        "billing/",
    ),
    **each("billrun dailyrun dailyexception remittance reconciliation discrepancy", (ANALYST,), "billing/"),
    **each("forecast moratorium reactiveread serviceorder servicerequest", (*OFFICE, FIELD), "billing/"),
    **each("billing/tariffversion programs/greenpool programs/greenplusprice", (*OFFICE, EDITOR)),
    "billing/paymentupload": (ANALYST,),
    "billing/depositinterestrate": (EDITOR,),
    "billing/pricedifference": OFFICE,
    "billing/repricing": (ANALYST,),
    "billing/usagekey": (AGENT,),
    **each(
        """aidapplication ampplan commissionnotice consent contract curtailmentcontract curtailmentevent invitation
        facilitiesrental greenshare greensubscription greenyear netbillingcredit powerpayplan thirdparty""",
        OFFICE,
        "programs/",
    ),
    **each("light lightremoval meteroptout purchaseagreement", (*OFFICE, FIELD), "programs/"),
    **each("programs/fixturecost billing/unmetereddevice", OFFICE),
    "programs/medicalnotice": (*OFFICE, REVIEWER),
    **each("certificate certificateview", (REVIEWER,), "programs/"),
}
# Who adds and who edits the few kinds that are edited directly. Nobody does the rest, not even a superuser.
ADDERS = {
    **each("accounts/customer accounts/premises accounts/serviceaccount billing/leaveonagreement", (AGENT,)),
    "accounts/meter": (AGENT, FIELD),
    "accounts/weatherarea": (ANALYST,),
    **each("contract curtailmentcontract facilitiesrental fixturecost", (ANALYST,), "programs/"),
    **each("billing/depositinterestrate programs/greenpool programs/greenplusprice", (EDITOR,)),
    "auth/group": (),
}
EDITORS = ADDERS | {"accounts/meter": (AGENT,), "accounts/user": (), "programs/greenplusprice": ()}
DELETERS = {"auth/group": ()}

OPERATIONS = {
    "accounts/serviceaccount": {
        **each(
            """send-a-code-by-letter unlink-the-login programs make-a-payment-agreement switch-the-rate move-out
            waive-the-stay-on-the-rate set-the-opening-rate give-more-time-to-pay change-the-payment-agreement
            spread-the-undercharge""",
            (AGENT,),
        ),
        **each("bill-now charge-for-tampering post-an-adjustment refund-the-credit", (ANALYST,)),
        "list-unmetered-equipment": (ANALYST,),
        **each("require-a-deposit charge-a-fee start-or-end-special-metering", OFFICE),
    },
    "accounts/meter": {
        **each("enter-a-manual-read correct-the-dials-or-multiplier", (ANALYST, FIELD)),
        "exchange-it": (FIELD,),
        "set-readings-aside": (ANALYST,),
        "record-a-test": (ANALYST, FIELD),
    },
    "accounts/usageimport": each("import-a-file map-and-try-again", (ANALYST, FIELD)),
    "accounts/savedmapping": {"delete-it": (ANALYST,)},
    "accounts/registerread": each("import-a-file correct-it void-it", (ANALYST, FIELD)),
    "accounts/doubt": each("accept-them-as-true discard-them", (ANALYST,)),
    "accounts/letterbatch": each("gather-waiting-letters get-the-pdf record-the-mailing", OFFICE),
    "accounts/notice": each("send-it-again send-again-after-an-outage", OFFICE),
    "accounts/deadaddress": each("try-it-again try-them-all-again", OFFICE),
    "accounts/temperature": {"import-a-file": (ANALYST,)},
    "billing/reconciliation": {"reconcile-now": (ANALYST,)},
    "billing/discrepancy": {"explain-it": (ANALYST,)},
    "accounts/user": {"turn-off-two-step-sign-in": ()},
    "accounts/metertest": each("correct-the-result withdraw-it", (ANALYST, FIELD)),
    "accounts/premises": {"record-a-safety-shutoff": (FIELD,)},
    "billing/safetyshutoff": each("clear-it it-was-our-mistake", (FIELD,)),
    "billing/advance": {"stop-asking-for-it": (AGENT, FIELD)},
    "accounts/share": {"revoke": (AGENT,)},
    "accounts/claim": each("confirm-it undo-it", (AGENT,)),
    "billing/displacement": {"record-their-objection": (AGENT,)},
    "billing/usagekey": {"revoke": (AGENT,)},
    "billing/application": each("grant decline call-it-off", (AGENT,)),
    "billing/autopay": {"cancel-autopay": (AGENT,)},
    "billing/bill": {"get-the-pdf": OFFICE, "cancel-and-rebill": (ANALYST,), "record-the-mailing": (ANALYST,)},
    "billing/billingexception": each("try-again issue-the-estimate-anyway issue-it-as-it-is", (ANALYST,)),
    "billing/billrun": each(
        "start-a-bill-run try-a-run-first run-it-for-real print-the-paper-bills record-the-mailing", (ANALYST,)
    ),
    "billing/dailyrun": {"run-it-now": (ANALYST,)},
    "billing/deposit": each("accept-an-alternative-to-cash return-it-now", (ANALYST,))
    | {"require-a-supplement": OFFICE},
    "billing/dispute": {"answer-the-dispute": (ANALYST,)},
    "billing/forecast": each("enter-the-forecast fetch-the-weather-now", (ANALYST, FIELD)),
    "billing/ledgerentry": {"waive-or-undo": (ANALYST,)},
    "billing/marketprice": {"import-a-file": (ANALYST,)},
    "billing/moratorium": each("declare-a-moratorium lift-it", (ANALYST,)),
    "billing/payment": each(
        "mark-as-returned undo-the-return try-the-delayed-ones-now stop-trying send-a-check-to-the-payer", (ANALYST,)
    ),
    "billing/paymentupload": each("post-a-payment-file map-and-try-again", (ANALYST,)),
    "billing/reactiveread": each("enter-a-reading import-a-file", (ANALYST, FIELD)),
    "billing/refund": {"record-the-check": (ANALYST,)},
    "billing/remittance": each("post-a-payment-file match-to-an-account set-aside", (ANALYST,)),
    "billing/repricing": each("decide download-as-csv try-again", (ANALYST,)),
    "billing/serviceorder": each("release-to-the-field confirm-that-it-was-done", (FIELD,)),
    "billing/servicerequest": each(
        "reply price-the-line close price-the-temporary-service record-their-acceptance start-the-work call-it-off",
        (AGENT, FIELD),
    ),
    "billing/tariffversion": each(
        """publish-new-prices publish-a-changed-schedule add-a-tax-jurisdiction confirm-the-first-month withdraw
        supersede supersede-with-a-changed-schedule reviewed-unchanged review-prices""",
        (EDITOR,),
    ),
    "programs/ampplan": {"approve-or-decline": (ANALYST,)},
    "programs/certificate": each("open-the-file record-the-review", (REVIEWER,)),
    "programs/commissionnotice": {"the-commission-asks-for-more-time": (AGENT,), "record-the-call": (AGENT,)},
    "programs/contract": {"end-it-early": (ANALYST,)},
    "programs/curtailmentevent": {"call-an-event": (ANALYST,)},
    "programs/greenpool": {"true-up-a-year": (ANALYST,)},
    "programs/greenshare": {"attestation": OFFICE},
    "programs/greensubscription": {"end-as-no-longer-eligible": (ANALYST,)},
    "programs/invitation": {"give-no-credit": (ANALYST,)},
    "programs/light": each("add-lights record-the-installation record-a-removal", (FIELD,)),
    "programs/lightremoval": {"quote-the-charge": (ANALYST,), "call-it-off": OFFICE},
    "billing/unmetereddevice": each("change-it-from-a-day correct-a-mistake", (ANALYST,)),
    "programs/meteroptout": each("record-the-meter-exchange access-was-denied", (FIELD,)),
    "programs/purchaseagreement": each("approve permit-it-to-operate decline", (FIELD,)),
}


def _admin_rules(kind, readers):
    def only(table):
        return staff(*table[kind]) if kind in table else CLOSED

    return {
        **each(". <object_id>/history/", staff(*readers), f"admin/{kind}/"),
        # Django's redirect to the page below, which does the checking.
        f"admin/{kind}/<object_id>/": staff(*ROLES),
        f"admin/{kind}/<object_id>/change/": Rule(staff(*readers).readers, only(EDITORS).writers),
        f"admin/{kind}/<object_id>/delete/": only(DELETERS),
        f"admin/{kind}/add/": only(ADDERS),
        **{f"admin/{kind}/do/{slug}/": staff(*roles) for slug, roles in OPERATIONS.get(kind, {}).items()},
    }


ADMIN = {
    **each(". login/ logout/ password_change/ password_change/done/ jsi18n/ operations/", staff(*ROLES), "admin/"),
    "admin/<app_label>/": staff(*OFFICE, EDITOR, FIELD),
    "admin/autocomplete/": staff(*OFFICE, FIELD),
    "admin/<url>": CLOSED,
    **each("<pk>/ <pk>/<slug>/<action>/", staff(AGENT), "admin/programs/consent/for/"),
    **{route: ruled for kind, readers in READERS.items() for route, ruled in _admin_rules(kind, readers).items()},
}

ABSENT = each("admin/r/<content_type_id>/<object_id>/ _allauth/app/v1/account/phone", CLOSED)

RULES = PAGES | APIS | SIGN_IN | ADMIN | ABSENT

# A reader's GET is a 200, except here.
SOMETIMES_LEAD_ON = {"", "pay/<token>/done/", "pay/setup/<token>/done/"}
LEAD_ON = {
    *each("favicon.ico pay/<token>/ pay/setup/<token>/ admin/login/ admin/password_change/", None),
    *(f"admin/{kind}/<object_id>/" for kind in READERS),
    "admin/accounts/serviceaccount/do/programs/",
}
WRONG_METHOD = {
    **each("stripe/ email/ twilio/status/ twilio/received/", "get", "webhooks/"),
    "admin/logout/": "get",
    "metrics": "post",
    f"{ACCOUNT}profile/try-again/": "get",
    **each("bills/<id>/dispute/withdraw/ payments/autopay/cancel/ rates/cancel/ service/keep/", "get", ACCOUNT),
    **each("profile/sharing/<id>/revoke/ profile/sharing/leave/ profile/keys/<id>/revoke/", "get", ACCOUNT),
    "start/<id>/call-off/": "get",
    **each("autocomplete/ jsi18n/ password_change/done/", "post", "admin/"),
}
