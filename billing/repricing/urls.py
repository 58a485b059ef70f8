from django.urls import path

from billing.repricing import api as repricing
from billing.tariffs import staff_api as tariffs

api = [
    path("staff/tariff-versions/", tariffs.TariffVersions.as_view()),
    path("staff/tariff-versions/reviews/", tariffs.TariffReviews.as_view()),
    path("staff/tariff-versions/<id:id>/supersede/", repricing.Supersede.as_view()),
    path("staff/repricings/", repricing.Repricings.as_view()),
    path("staff/repricings/<id:id>/", repricing.OneRepricing.as_view()),
    path("staff/repricings/<id:id>/csv/", repricing.RepricingCsv.as_view()),
    path("staff/repricings/<id:id>/decide/", repricing.DecideRepricing.as_view()),
    path("staff/repricings/<id:id>/try-again/", repricing.RetryRepricing.as_view()),
]
