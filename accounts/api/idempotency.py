"""A POST that moves money names itself with an Idempotency-Key, so that an app can safely send it again."""

import hashlib
import json
from collections.abc import Callable
from datetime import datetime, timedelta
from functools import wraps
from typing import Any

from django.db import models, transaction
from django.utils import timezone
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework.exceptions import ValidationError
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.serializers import BooleanField, Serializer

from accounts.logins.models import User
from accounts.refusals import Refusal

HEADER = "Idempotency-Key"
LONGEST_KEY = 200
KEPT_FOR = timedelta(days=30)


class IdempotencyKey(models.Model):
    user = models.ForeignKey(User, models.CASCADE, related_name="+", db_index=False)
    key = models.CharField(max_length=LONGEST_KEY)
    request_digest = models.CharField(max_length=64)
    status = models.PositiveSmallIntegerField(null=True)
    response = models.JSONField(null=True)
    created_at = models.DateTimeField(default=timezone.now)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["user", "key"], name="a_key_is_used_once")]

    def __str__(self) -> str:
        return self.key


def idempotent(post: Callable[..., Response]) -> Callable[..., Response]:
    """The key is stored in the operation's own transaction. A refusal or a preview leaves it unused."""

    @wraps(post)
    def once(view: Any, request: Request, **path: Any) -> Response:
        if _is_preview(view, request):
            return post(view, request, **path)
        key = request.headers.get(HEADER, "")
        if not (0 < len(key) <= LONGEST_KEY and key.isprintable()):
            raise ValidationError({HEADER: [f"Send this header: a new random text of up to {LONGEST_KEY} characters."]})
        digest = hashlib.sha256(
            json.dumps([request.path, request.data], sort_keys=True, default=str).encode()
        ).hexdigest()
        with transaction.atomic():
            used, is_new = IdempotencyKey.objects.get_or_create(
                user=view.user, key=key, defaults={"request_digest": digest}
            )
            if is_new:
                response = post(view, request, **path)
                used.status = response.status_code
                used.response = response.data
                used.save()
            elif used.request_digest != digest:
                raise Refusal("idempotency_key_reused", f"This {HEADER} was used for a different request.")
        return Response(used.response, used.status)

    header = OpenApiParameter(
        HEADER,
        type={"type": "string", "minLength": 1, "maxLength": LONGEST_KEY},
        location="header",
        required=True,
        description=f"A new random text. For {KEPT_FOR.days} days, sending it again gives the first answer.",
    )
    return extend_schema(parameters=[header])(once)


def offers_preview(request_shape: Any) -> bool:
    shape = request_shape() if isinstance(request_shape, type) else request_shape
    return isinstance(shape, Serializer) and "preview" in shape.fields


def forget_old_keys(now: datetime) -> None:
    IdempotencyKey.objects.filter(created_at__lt=now - KEPT_FOR).delete()


def _is_preview(view: Any, request: Request) -> bool:
    """A route that offers no preview ignores the field and moves the money, so it still needs its key."""
    asked = request.data.get("preview", False) if isinstance(request.data, dict) else False
    try:
        if not BooleanField().to_internal_value(asked):
            return False
    except ValidationError:
        return False
    described = getattr(view, str(request.method).lower()).kwargs["schema"]()
    described.view = view
    described.method = request.method
    return offers_preview(described.get_request_serializer())
