"""A POST that moves money names itself with an Idempotency-Key, so that an app can safely send it again."""

import hashlib
import json
from collections.abc import Callable
from functools import wraps
from typing import Any

from django.db import models, transaction
from django.utils import timezone
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework.exceptions import ValidationError
from rest_framework.request import Request
from rest_framework.response import Response

from accounts.logins.models import User
from accounts.refusals import Refusal

HEADER = "Idempotency-Key"
LONGEST_KEY = 200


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
    """The key is stored in the operation's own transaction. A refused request leaves it unused."""

    @wraps(post)
    def once(view: Any, request: Request, **path: Any) -> Response:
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
                used.status, used.response = response.status_code, response.data
                used.save()
            elif used.request_digest != digest:
                raise Refusal("idempotency_key_reused", f"This {HEADER} was used for a different request.")
        return Response(used.response, used.status)

    header = OpenApiParameter(HEADER, {"type": "string", "minLength": 1, "maxLength": LONGEST_KEY}, "header", True)
    return extend_schema(parameters=[header])(once)
