import subprocess
import sys
from importlib import import_module

import pytest
from django.core.management import call_command

from tests.generated_client.app import PACKAGE, App


@pytest.fixture(scope="session")
def generated(tmp_path_factory):
    """The folder that holds our schema, and the package that openapi-python-client made from it."""
    folder = tmp_path_factory.mktemp("generated")
    call_command("spectacular", "--fail-on-warn", format="openapi-json", file=folder / "schema.json")
    # The hooks only tidy the code.
    (folder / "config.yaml").write_text("post_hooks: []")
    command = [sys.executable, "-m", "openapi_python_client", "generate", "--fail-on-warning", "--meta=none"]
    command += ["--path=schema.json", "--config=config.yaml", f"--output-path={PACKAGE}"]
    run = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    said = run.stdout + run.stderr
    assert run.returncode == 0, said
    assert "warning" not in said.lower(), said
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(folder)
        import_module(PACKAGE)
    return folder


@pytest.fixture(scope="session")
def models(generated):
    return import_module(f"{PACKAGE}.models")


@pytest.fixture
def new_app(generated, db):
    """Just installed, and signed out."""
    return App()


@pytest.fixture
def app(new_app, owner):
    return new_app.sign_in(owner.email)
