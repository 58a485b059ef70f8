import os

from django.core.wsgi import get_wsgi_application

from pso_portal.garbage import settle_in

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "pso_portal.settings")

application = get_wsgi_application()
settle_in()
