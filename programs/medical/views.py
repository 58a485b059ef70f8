from typing import Any

from django.db.models import Q
from django.http import HttpResponse
from django.shortcuts import get_object_or_404
from drf_spectacular.utils import extend_schema
from rest_framework.request import Request

from accounts.api.base import AccountView, FileView
from accounts.customers.access import CustomerRequest, account_page
from accounts.customers.models import ServiceAccount
from accounts.customers.rights import Rights
from accounts.logins.models import User
from programs.medical.documents import open_certificate, physicians_form
from programs.medical.models import Certificate, notices_of


def _own_certificate(account: ServiceAccount, user: User, rights: Rights, pk: int) -> HttpResponse:
    may_open = Q(uploaded_by=user)
    if rights.sees_medical:
        may_open |= Q(notice__account__owner=account.owner_id)
    files = Certificate.objects.filter(may_open, notice__in=notices_of(account))
    return open_certificate(get_object_or_404(files, pk=pk), user)


@account_page
def form(request: CustomerRequest, account: ServiceAccount) -> HttpResponse:
    return physicians_form(account)


@account_page
def certificate(request: CustomerRequest, account: ServiceAccount, id: int) -> HttpResponse:
    return _own_certificate(account, request.user, request.rights, id)


class Form(FileView, AccountView):
    @extend_schema(summary="The form for the physician", responses={(200, "application/pdf"): bytes})
    def get(self, request: Request, **path: Any) -> HttpResponse:
        return physicians_form(self.account)


class CertificateFile(FileView, AccountView):
    @extend_schema(summary="A certificate that was sent. Each view is logged", responses={(200, "*/*"): bytes})
    def get(self, request: Request, id: int, **path: Any) -> HttpResponse:
        return _own_certificate(self.account, self.user, self.rights, id)
