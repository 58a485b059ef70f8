"""What a person can say of a usage table, in the words that the form uses."""

from django.utils.translation import gettext_lazy

from accounts.mappings.kinds import DATE_ORDER, FileKind, Setting
from accounts.mappings.models import SavedMapping
from accounts.usage.formats import Role, UsageMapping

_ROLES = {
    Role.IGNORE: gettext_lazy("Leave it out"),
    Role.DATE: gettext_lazy("Date"),
    Role.TIME: gettext_lazy("Time, or date and time"),
    Role.HOUR: gettext_lazy("Hour number"),
    Role.START: gettext_lazy("Start"),
    Role.END: gettext_lazy("End"),
    Role.END_DATE: gettext_lazy("End date"),
    Role.PERIOD: gettext_lazy("Start and end together"),
    Role.LENGTH: gettext_lazy("Length of the reading"),
    Role.ZONE: gettext_lazy("Time zone"),
    Role.DELIVERED: gettext_lazy("Energy from the grid"),
    Role.RECEIVED: gettext_lazy("Energy sent to the grid"),
    Role.NET: gettext_lazy("Net energy"),
    Role.USAGE: gettext_lazy("Energy, either way"),
    Role.DIRECTION: gettext_lazy("Direction of the energy"),
    Role.UNIT: gettext_lazy("Unit"),
    Role.MULTIPLIER: gettext_lazy("Multiplier"),
    Role.METER: gettext_lazy("Meter number"),
    Role.QUALITY: gettext_lazy("Actual or estimated"),
    Role.KIND: gettext_lazy("What is measured"),
    Role.NOTES: gettext_lazy("Notes"),
    Role.REVISED: gettext_lazy("When it was revised"),
}
_ZONES = {
    "Central": gettext_lazy("Central"),
    "Eastern": gettext_lazy("Eastern"),
    "Mountain": gettext_lazy("Mountain"),
    "Pacific": gettext_lazy("Pacific"),
    "UTC": gettext_lazy("UTC"),
    "CST": gettext_lazy("Central Standard all year"),
    "EST": gettext_lazy("Eastern Standard all year"),
    "MST": gettext_lazy("Mountain Standard all year"),
    "PST": gettext_lazy("Pacific Standard all year"),
}
_MINUTES = {
    5: gettext_lazy("5 minutes"),
    10: gettext_lazy("10 minutes"),
    15: gettext_lazy("15 minutes"),
    20: gettext_lazy("20 minutes"),
    30: gettext_lazy("30 minutes"),
    60: gettext_lazy("An hour"),
    1440: gettext_lazy("A day"),
}

USAGE = FileKind(
    name=SavedMapping.Kind.USAGE.value,
    roles={role.value: label for role, label in _ROLES.items()},
    settings=[
        Setting("unit", gettext_lazy("Unit of energy"), {"Wh": "Wh", "kWh": "kWh", "MWh": "MWh"}),
        Setting("zone", gettext_lazy("Time zone of the file"), _ZONES, is_open=True, is_for_any_file=True),
        Setting(
            "times_mark",
            gettext_lazy("What each time marks"),
            {"start": gettext_lazy("The start of its reading"), "end": gettext_lazy("The end of its reading")},
        ),
        DATE_ORDER,
        Setting("minutes", gettext_lazy("Length of each reading"), _MINUTES),
        Setting(
            "values",
            gettext_lazy("What the figures are"),
            {"use": gettext_lazy("Use in each period"), "totals": gettext_lazy("The meter's running total")},
        ),
    ],
    parse=UsageMapping.from_json,
)
