from django.apps import AppConfig

from programs.folders import import_from_each


class ProgramsConfig(AppConfig):
    name = "programs"

    def ready(self) -> None:
        import programs.conflicts
        import programs.interval_meters
        import programs.moves.false_holders  # noqa: F401

        import_from_each("program")
