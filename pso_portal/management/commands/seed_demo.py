from functools import partial
from typing import Any

from django.utils import timezone
from tqdm import tqdm

from accounts.management.base import PortalCommand
from pso_portal.demo.seeding import seed


class Command(PortalCommand):
    help = "Make the demo's customers, or bring them up to today. Refuses a database that holds real customers."

    def handle(self, *args: Any, **options: Any) -> None:
        quiet = not options["verbosity"]
        seed(
            timezone.localdate(),
            partial(tqdm, desc="Seeding the demo", bar_format="{l_bar}{bar}| {elapsed}", ncols=80, disable=quiet),
        )
