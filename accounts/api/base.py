"""What the API's views and serializers share."""

from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import Any

from django.utils import timezone
from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers
from rest_framework.generics import GenericAPIView
from rest_framework.permissions import BasePermission
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from accounts.api.figures import Figures
from accounts.customers.access import account_for
from accounts.customers.models import ServiceAccount
from accounts.customers.rights import Power, Rights, rights_of
from accounts.logins.models import User
from accounts.logins.two_step import must_set_up_two_step
from accounts.periods import local_time
from accounts.usage.readings import kwh

Shape = serializers.Serializer[Any]


class Money(serializers.DecimalField):
    def __init__(self, **kwargs: Any) -> None:
        super().__init__(max_digits=14, decimal_places=2, **kwargs)


@extend_schema_field({"type": "string", "format": "decimal"})
class Figure(serializers.ReadOnlyField):
    """A decimal with as many places as it has."""

    def to_representation(self, value: Decimal) -> str:
        return f"{value:f}"


class Kwh(Figure):
    """From watt-hours."""

    def to_representation(self, value: Any) -> str:
        return super().to_representation(kwh(value))


class Instant(serializers.DateTimeField):
    """From epoch seconds."""

    def to_representation(self, value: Any) -> str:
        return local_time(value).isoformat()


class Consent(serializers.BooleanField):
    def run_validation(self, data: Any = serializers.empty) -> bool:
        if not super().run_validation(data):
            raise serializers.ValidationError("This must be true.")
        return True


class RefusalSerializer(Shape):
    code = serializers.CharField()
    message = serializers.CharField()
    figures = Figures("message")


class View(GenericAPIView[Any]):
    # For the schema. An answer that says no-store has none.
    has_etag = True

    @property
    def user(self) -> User:
        assert isinstance(self.request.user, User)
        return self.request.user

    @cached_property
    def today(self) -> date:
        return timezone.localdate()

    def given(self, shape: type[Shape], data: Any = None, **options: Any) -> dict[str, Any]:
        """The request's body, or other data, once it has passed the shape's checks."""
        checked = shape(data=self.request.data if data is None else data, **options)
        checked.is_valid(raise_exception=True)
        return dict(checked.validated_data)

    def reply(self, subject: Any, status: int = 200) -> Response:
        return Response(self.get_serializer(subject).data, status)

    def page_of(self, subjects: Any) -> Response:
        return self.get_paginated_response(self.get_serializer(self.paginate_queryset(subjects), many=True).data)


class AccountView(View):
    """A view under /accounts/{number}/. A stranger's account is a 404 before anything else is looked at."""

    account: ServiceAccount
    # What any method but GET takes.
    power = Power.MANAGE

    def initial(self, request: Request, *args: Any, **kwargs: Any) -> None:
        super().initial(request, *args, **kwargs)
        self.account = account_for(self.user, kwargs["number"], request.method, self.power)

    @cached_property
    def rights(self) -> Rights:
        return rights_of(self.user, self.account, self.today)


class FileView(View):
    """Answers with a file whatever the Accept header says. Its errors are JSON like any other."""

    def perform_content_negotiation(self, request: Request, force: bool = False) -> Any:
        return super().perform_content_negotiation(request, force=True)


class HasStaffPermission(BasePermission):
    def has_permission(self, request: Request, view: APIView) -> bool:
        user = request.user
        assert isinstance(view, StaffView)
        if not (isinstance(user, User) and user.is_staff):
            return False
        if must_set_up_two_step(user):
            self.message = "Staff must turn on two-step sign-in first."
            return False
        return user.has_perm(view.permission)


class StaffView(View):
    permission_classes = [HasStaffPermission]
    permission: str
