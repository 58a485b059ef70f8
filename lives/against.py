"""Running this simulation on the product as it was at another commit."""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

PACKAGE = Path(__file__).resolve().parent


def run_against(commit: str, arguments: list[str]) -> int:
    archive = subprocess.run(["git", "archive", commit], cwd=PACKAGE.parent, stdout=subprocess.PIPE, check=False)
    if archive.returncode:
        return archive.returncode
    with tempfile.TemporaryDirectory(prefix="pso-lives-against-") as folder:
        subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
        copy = Path(folder) / PACKAGE.name
        shutil.rmtree(copy, ignore_errors=True)
        shutil.copytree(PACKAGE, copy)
        command = [sys.executable, "-m", PACKAGE.name, *arguments, "--exported"]
        return subprocess.run(command, cwd=folder, check=False).returncode
