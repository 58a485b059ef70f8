"""Working on many accounts at once, so that one bad account stops no other."""

import logging
from collections.abc import Callable, Sequence
from typing import TypeVar

from django.db import InterfaceError, OperationalError, transaction

from accounts.refusals import Refusal

logger = logging.getLogger(__name__)
T = TypeVar("T")
R = TypeVar("R")


def isolated(
    subjects: Sequence[T], work: Callable[[Sequence[T]], R], failed: Callable[[T, Refusal], object]
) -> list[R]:
    """Do the work on all of them together. If it fails, undo it and halve, until the culprits stand alone."""
    try:
        with transaction.atomic():
            return [work(subjects)]
    except (OperationalError, InterfaceError):
        raise  # The database is in trouble, not an account. The whole job will be tried again.
    except Exception as error:
        if len(subjects) == 1:
            if not isinstance(error, Refusal):
                logger.exception("Work on %r failed", subjects[0])
                error = Refusal("fault", f"A fault on our side ({type(error).__name__}). The log has more.")
            failed(subjects[0], error)
            return []
    middle = len(subjects) // 2
    return isolated(subjects[:middle], work, failed) + isolated(subjects[middle:], work, failed)
