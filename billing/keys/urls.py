from django.urls import path

from billing.keys import api, views

account_pages = [
    path("profile/keys/", views.usage_keys, name="usage_keys"),
    path("profile/keys/<id:id>/revoke/", views.revoke, name="revoke_usage_key"),
]
account_api = [
    path("usage-keys/", api.UsageKeys.as_view()),
    path("usage-keys/<id:id>/", api.OneUsageKey.as_view()),
    path("usage/readings/", api.IntervalReadings.as_view()),
    path("usage/prices/", api.KwhPrices.as_view()),
]
