"""Django looks for admin pages here. Each lives with its subject."""

from billing.agreements import admin as agreements
from billing.autopay import admin as autopay
from billing.bills import admin as bills
from billing.bills import first_months
from billing.collections import admin as collections
from billing.cutoffs import admin as cutoffs
from billing.cutoffs.safety import admin as safety
from billing.daily import admin as daily
from billing.demand import admin as demand
from billing.deposits import admin as deposits
from billing.disputes import admin as disputes
from billing.enrollment import admin as enrollment
from billing.fees import admin as fees
from billing.keys import admin as keys
from billing.ledger import admin as ledger
from billing.market import admin as market
from billing.payments import admin as payments
from billing.payments.reconciliation import admin as reconciliation
from billing.repricing import admin as repricing
from billing.requests import admin as requests
from billing.review import admin as review
from billing.service import admin as service
from billing.tariffs import admin as tariffs
from billing.undercharges import admin as undercharges
from billing.unmetered import admin as unmetered
from billing.usage import admin as usage

__all__ = [
    "agreements",
    "autopay",
    "bills",
    "collections",
    "cutoffs",
    "daily",
    "demand",
    "deposits",
    "disputes",
    "enrollment",
    "fees",
    "first_months",
    "keys",
    "ledger",
    "market",
    "payments",
    "reconciliation",
    "repricing",
    "requests",
    "review",
    "safety",
    "service",
    "tariffs",
    "undercharges",
    "unmetered",
    "usage",
]
