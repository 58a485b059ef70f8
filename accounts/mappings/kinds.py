"""What can be said of each kind of file. The form, the flags and the API's schema are all made from this."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from django.utils.translation import gettext_lazy

if TYPE_CHECKING:
    from django_stubs_ext import StrOrPromise

# A mapping as it is stored and sent: `header_row`, a list of `columns`, and its kind's settings.
MappingJson = dict[str, Any]

M = TypeVar("M")


@dataclass(frozen=True)
class Setting:
    """Something that is true of the whole file, such as its unit."""

    name: str
    label: "StrOrPromise"
    choices: "Mapping[Any, StrOrPromise]"
    # The choices are only the usual ones. A flag or the API may give another.
    is_open: bool = False
    # It applies also to a file that is not a table.
    is_for_any_file: bool = False

    def value_of(self, text: str) -> Any:
        """Find the choice that was typed. Other text is left for the mapping to accept or refuse."""
        spelled = text.lower().replace("-", " ")
        return next((choice for choice in self.choices if str(choice).lower() == spelled), text)


@dataclass(frozen=True)
class FileKind(Generic[M]):
    name: str
    # What a column can hold, with the words that the form has for it.
    roles: "Mapping[str, StrOrPromise]"
    settings: Sequence[Setting]
    # Makes the reader's own mapping, and refuses one that makes no sense.
    parse: Callable[[MappingJson], M]


DATE_ORDER = Setting(
    "date_order",
    gettext_lazy("Order of dates"),
    {"month first": gettext_lazy("Month, then day"), "day first": gettext_lazy("Day, then month")},
)
