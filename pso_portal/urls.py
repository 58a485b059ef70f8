from django.contrib import admin
from django.shortcuts import redirect
from django.templatetags.static import static
from django.urls import URLPattern, URLResolver, include, path
from drf_spectacular.views import SpectacularAPIView, SpectacularSwaggerSplitView

from accounts import urls as accounts
from accounts.logins import api as logins_api
from billing import urls as billing
from billing.keys import urls as keys
from programs import urls as programs
from pso_portal.health import healthz
from pso_portal.home import api as home_api
from pso_portal.home import views as home
from pso_portal.operations import api as operations_api
from pso_portal.operations.metrics import metrics

account_pages = [
    path("", home.home, name="home"),
    *accounts.account_pages,
    *billing.account_pages,
    *keys.account_pages,
    *programs.account_pages,
]
account_api = [
    path("", home_api.AccountOverview.as_view()),
    path("home/", home_api.Home.as_view()),
    *accounts.account_api,
    *billing.account_api,
    *keys.account_api,
    *programs.account_api,
]
api: list[URLPattern | URLResolver] = [
    path("schema/", SpectacularAPIView.as_view(), name="schema"),
    path("docs/", SpectacularSwaggerSplitView.as_view(), name="api_docs"),
    path("auth/", include(logins_api.routes)),
    path("accounts/", home_api.Accounts.as_view()),
    path("accounts/download/", home_api.AccountsDownload.as_view()),
    path("accounts/<account:number>/", include(account_api)),
    path("staff/operations/", operations_api.Operations.as_view()),
    *accounts.api,
    *billing.api,
    *programs.public_api,
]
urlpatterns = [
    path("", home.start, name="start"),
    path("healthz", healthz),
    path("metrics", metrics),
    # Browsers ask for this when they show a PDF.
    path("favicon.ico", lambda request: redirect(static("icon.svg"))),
    path("accounts/all/", home.all_accounts, name="all_accounts"),
    path("accounts/all/download/", home.download_accounts, name="download_accounts"),
    path("accounts/<account:number>/", include(account_pages)),
    *accounts.pages,
    *billing.pages,
    *programs.pages,
    path("accounts/", include("allauth.urls")),
    path("_allauth/", include("allauth.headless.urls")),
    path("api/v1/", include(api)),
    path("admin/", admin.site.urls),
]

handler404 = "pso_portal.errors.not_found"
handler500 = "pso_portal.errors.fault"
