from importlib import import_module
from pathlib import Path
from types import ModuleType

HERE = Path(__file__).parent


def import_from_each(module: str) -> list[ModuleType]:
    """That module of every program that has one."""
    return [import_module(f"programs.{path.parent.name}.{module}") for path in sorted(HERE.glob(f"*/{module}.py"))]
