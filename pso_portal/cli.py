import os
import sys

from django.core.management import execute_from_command_line

from pso_portal.garbage import collect_seldom


def main() -> None:
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "pso_portal.settings")
    collect_seldom()
    execute_from_command_line(sys.argv)
