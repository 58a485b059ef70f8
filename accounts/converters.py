from django.urls.converters import IntConverter, StringConverter


class AccountNumber(StringConverter):
    regex = "[0-9]{10}"


class RowId(IntConverter):
    """Stops short of what a database integer cannot hold."""

    regex = "[0-9]{1,18}"
