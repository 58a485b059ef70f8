from django.urls import path

from billing.service import api as service_api
from billing.service import views

pages = [
    path("start/", views.start, name="start_service"),
    path("start/<id:id>/call-off/", views.call_off, name="call_off_application"),
    path("staying/<uuid:token>/", views.object_to_start, name="object_to_start"),
]
account_pages = [
    path("service/move/", views.move, name="move_service"),
    path("service/stop/", views.stop, name="stop_service"),
    path("service/keep/", views.stay, name="keep_service"),
]
api = [
    path("applications/", service_api.Applications.as_view()),
    path("applications/<id:id>/", service_api.OneApplication.as_view()),
    path("displacements/<uuid:token>/", service_api.OneDisplacement.as_view()),
]
account_api = [
    path("stop/", service_api.Stop.as_view()),
    path("displacements/", service_api.Displacements.as_view()),
]
