from typing import Any

from django.http import HttpResponse
from drf_spectacular.utils import extend_schema
from rest_framework.request import Request

from accounts.api.base import AccountView, FileView
from accounts.customers.access import CustomerRequest, account_page
from accounts.customers.models import ServiceAccount
from programs.gect.attestation import attestation


@account_page
def attestation_page(request: CustomerRequest, account: ServiceAccount, year: int) -> HttpResponse:
    return attestation(account, year, request.rights)


class Attestation(FileView, AccountView):
    @extend_schema(summary="The certificates retired in a year", responses={(200, "application/pdf"): bytes})
    def get(self, request: Request, year: int, **path: Any) -> HttpResponse:
        return attestation(self.account, year, self.rights)
