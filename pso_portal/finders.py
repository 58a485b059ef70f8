from collections.abc import Iterable
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from django.contrib.staticfiles.finders import BaseFinder
from django.core.files.storage import FileSystemStorage, Storage

SCRIPT = "plotly.min.js"


class PlotlyFinder(BaseFinder):
    """Offers the one script that we need from the plotly package, without importing it."""

    def __init__(self) -> None:
        package = find_spec("plotly")
        assert package and package.origin  # noqa: PT018
        self.folder = Path(package.origin).parent / "package_data"

    def find(self, path: str, find_all: bool = False, **kwargs: Any) -> Any:
        if path != SCRIPT:
            return []
        return [str(self.folder / SCRIPT)] if find_all else str(self.folder / SCRIPT)

    def list(self, ignore_patterns: Iterable[str] | None) -> Iterable[tuple[str, Storage]]:
        yield SCRIPT, FileSystemStorage(self.folder)
