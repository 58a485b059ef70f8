from django.urls import path

from billing.service import api as service_api
from billing.service import views

pages = [
    path("start/", views.start, name="start_service"),
]
account_pages = [
    path("service/move/", views.move, name="move_service"),
    path("service/stop/", views.stop, name="stop_service"),
    path("service/keep/", views.stay, name="keep_service"),
]
api = [
    path("applications/", service_api.Applications.as_view()),
]
account_api = [
    path("stop/", service_api.Stop.as_view()),
]
