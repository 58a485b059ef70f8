from django.urls import path

from accounts.customers import api as customers_api
from accounts.customers import views as customers
from accounts.notices import api as notices_api
from accounts.notices import views as notices
from accounts.usage import api as usage_api

pages = [
    path("accounts/add/", customers.claim, name="claim"),
    path("accounts/add/letter/", customers.code_letter, name="code_letter"),
]
account_pages = [
    path("profile/", customers.profile, name="profile"),
    path("profile/notices/", notices.notices, name="notices"),
]
api = [
    path("claims/", customers_api.Claims.as_view()),
    path("claims/letters/", customers_api.CodeLetters.as_view()),
    path("staff/usage-imports/", usage_api.UsageImports.as_view()),
    path("staff/usage-imports/<id:id>/", usage_api.UsageImportStatus.as_view()),
]
account_api = [
    path("profile/", customers_api.Profile.as_view()),
    path("notices/", notices_api.Notices.as_view()),
]
