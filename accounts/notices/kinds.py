"""Each kind of notice, as the API lists them. Any test that brings about a kind that is not here fails."""

KINDS = (
    # Bills and the ledger.
    *("bill", "corrected_bill", "high_bill", "reminder", "due_date", "late_fee", "fee", "adjustment", "yearly_summary"),
    *("agreement", "deposit", "deposit_receipt", "dispute", "dispute_closed"),
    *("rate_chosen", "rate_cancelled", "rate_moved", "unmetered"),
    # Payments.
    *("receipt", "payment_submitted", "payment_delayed", "payment_failed", "verify_payment"),
    *("autopay", "autopay_off", "refund", "refund_failed"),
    # Shutoffs.
    *("cut_off_notice", "cut_off_final", "cut_off_due", "cut_off_cancelled", "cut_off_mistake"),
    *("cut_off_copy", "cut_off_commission", "disconnected", "reconnecting", "reconnected"),
    # Conditions of service.
    *("undercharge", "safety_shutoff"),
    # Service.
    *("service_starts", "moving_out", "displacement", "leave_on", "request", "no_access"),
    # Access and contact.
    *("claim_code", "account_claimed", "claim_answered", "share", "changed_by_another"),
    *("contact_changed", "texts_on", "unreachable"),
    # Programs. Most go by the program's slug.
    *("aid", "amp", "contract", "contracts", "curtailment", "gect", "generation", "lighting", "medical"),
    *("non-standard-meter", "older-adult", "powerpay", "powerpay_low", "third-party", "third_party_invitation"),
)
