from typing import Any

from django.conf import settings
from django.core.management import CommandError, call_command
from django.core.servers.basehttp import ThreadedWSGIServer, WSGIRequestHandler
from django.core.wsgi import get_wsgi_application

from accounts.management.base import PortalCommand
from pso_portal.demo.cast import PASSWORD, demo_logins
from pso_portal.environment import env

HOST = "127.0.0.1"


class Command(PortalCommand):
    help = "Set up the database, seed the demo and serve it on 127.0.0.1. The port is PORT, or 8000."
    needs_database = False

    def handle(self, *args: Any, **options: Any) -> None:
        if settings.PRODUCTION:
            raise CommandError("The demo has published passwords, so it does not run in production.")
        port = env.str("PORT", "") or "8000"
        try:
            server = ThreadedWSGIServer((HOST, int(port)), WSGIRequestHandler)
        except (OSError, OverflowError, ValueError) as error:
            raise CommandError(f"Cannot serve on port {port} ({error}). Set PORT to another.") from None
        with server:
            self.stdout.write(f"Setting up in {settings.DATA_DIR}")
            call_command("migrate", verbosity=0)
            call_command("collectstatic", interactive=False, verbosity=0)
            settings.WHITENOISE_USE_FINDERS = settings.DEBUG
            # Customers added while trying the admin stop the demo's own from being topped up, not from being served.
            try:
                call_command("seed_demo")
            except CommandError as error:
                if not demo_logins():
                    raise
                self.note(f"The demo was not brought up to today. {error}")
            server.set_app(get_wsgi_application())
            self.greet(port)
            try:
                server.serve_forever()
            except KeyboardInterrupt:
                self.stdout.write("\nStopped. Your data is kept.")

    def greet(self, port: str) -> None:
        self.stdout.write(f"\nThe portal is at http://{HOST}:{port}/\n\nEvery password is {PASSWORD}\n")
        for email, about in demo_logins():
            self.stdout.write(f"  {email:<22}{about}")
        if settings.MAIL_IS_IN_FILES:
            self.stdout.write(f"\nMail is not sent: it is saved in {settings.EMAIL_FILE_PATH}")
        self.stdout.write("Press Ctrl+C to stop.")
        self.stdout.flush()
