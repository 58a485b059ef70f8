"""What a quote says of its file."""

from dataclasses import replace

from django.utils.translation import gettext as _

from accounts.sentences import say
from accounts.usage.formats import UsageFile
from accounts.usage.notes import FileNotes
from billing.quotes.quoting import Usable


def notes_on_file(file: UsageFile, meter_id: str, usable: Usable) -> FileNotes:
    """Besides what the reader left out, a quote leaves out the days around its whole billing periods."""
    notes = FileNotes.of(file, meter_id)
    if not usable.periods:
        return notes
    priced = usable.periods[0].hull(usable.periods[-1])
    opens, closes = priced.instants
    delivered = file.meters[meter_id].readings.delivered
    if opens <= delivered.start[0] and delivered.end[-1] <= closes:
        return notes
    unpriced = say(_("We price only whole billing periods, so readings outside %(days)s are not priced."), days=priced)
    return replace(notes, left_out=[*notes.left_out, unpriced])
