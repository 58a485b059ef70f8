from collections.abc import Iterable

from django import template
from django.contrib.messages import ERROR
from django.contrib.messages.storage.base import Message

from accounts import figures

register = template.Library()

for spelling in (
    figures.dollars,
    figures.signed_dollars,
    figures.whole_dollars,
    figures.unit_price,
    figures.number,
    figures.energy,
    figures.count,
):
    register.filter(spelling.__name__, spelling)

register.filter("abs", lambda figure: abs(figure))


@register.filter
def has_error(messages: Iterable[Message]) -> bool:
    return any(message.level == ERROR for message in messages)
