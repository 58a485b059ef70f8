from typing import Any, NoReturn

from django.http import Http404, HttpRequest
from django.urls import path

from accounts.claims import api as claims_api
from accounts.claims import views as claims
from accounts.customers import api as customers_api
from accounts.customers import views as customers
from accounts.mappings import api as mappings_api
from accounts.meters import api as meters_api
from accounts.meters import views as meters
from accounts.notices import api as notices_api
from accounts.notices import views as notices
from accounts.notices import webhooks
from accounts.sharing import api as sharing_api
from accounts.sharing import views as sharing
from accounts.usage import api as usage_api


def absent(request: HttpRequest, **path: Any) -> NoReturn:
    raise Http404


pages = [
    # These hide two of the libraries' routes. A login has no phone number, and allauth fails when asked for it.
    path("_allauth/app/v1/account/phone", absent),
    # "View on site" checks no permission, and would tell any role a customer's account number.
    path("admin/r/<path:content_type_id>/<path:object_id>/", absent),
    path("accounts/add/", customers.claim, name="claim"),
    path("accounts/add/letter/", customers.code_letter, name="code_letter"),
    path("claims/<uuid:token>/", claims.answer, name="answer_claim"),
    path("invitations/<uuid:token>/", sharing.accept, name="accept_share"),
    path("webhooks/email/", webhooks.email_events),
    path("webhooks/twilio/status/", webhooks.text_status, name="text_status"),
    path("webhooks/twilio/received/", webhooks.text_received),
]
account_pages = [
    path("profile/", customers.profile, name="profile"),
    path("profile/try-again/", customers.try_address_again, name="try_address_again"),
    path("profile/notices/", notices.notices, name="notices"),
    path("profile/sharing/", sharing.sharing, name="sharing"),
    path("profile/sharing/leave/", sharing.leave, name="leave_share"),
    path("profile/sharing/<id:id>/", sharing.one_share, name="share"),
    path("profile/sharing/<id:id>/revoke/", sharing.revoke, name="revoke_share"),
    path("usage/reads/", meters.meter_reads, name="meter_reads"),
]
api = [
    path("claims/", customers_api.Claims.as_view()),
    path("claims/letters/", customers_api.CodeLetters.as_view()),
    path("claims/<uuid:token>/", claims_api.OneClaim.as_view()),
    path("claims/<uuid:token>/confirm/", claims_api.Confirm.as_view()),
    path("claims/<uuid:token>/not-me/", claims_api.Disown.as_view()),
    path("invitations/<uuid:token>/", sharing_api.Invitation.as_view()),
    path("staff/meters/", meters_api.Meters.as_view()),
    path("staff/meters/<id:id>/", meters_api.OneMeter.as_view()),
    path("staff/meters/<id:id>/correct/", meters_api.CorrectMeter.as_view()),
    path("staff/meter-exchanges/", meters_api.Exchanges.as_view()),
    path("staff/meter-reads/", meters_api.Reads.as_view()),
    path("staff/meter-reads/upload/", meters_api.UploadReads.as_view()),
    path("staff/meter-reads/<id:id>/void/", meters_api.VoidRead.as_view()),
    path("staff/usage-imports/", usage_api.UsageImports.as_view()),
    path("staff/usage-imports/<id:id>/", usage_api.UsageImportStatus.as_view()),
    path("staff/usage-imports/<id:id>/retry/", usage_api.UsageImportRetry.as_view()),
    path("staff/saved-mappings/", mappings_api.SavedMappings.as_view()),
]
account_api = [
    path("profile/", customers_api.Profile.as_view()),
    path("profile/try-again/", customers_api.TryAddressAgain.as_view()),
    path("notices/", notices_api.Notices.as_view()),
    path("shares/", sharing_api.Shares.as_view()),
    path("shares/mine/", sharing_api.OwnShare.as_view()),
    path("shares/<id:id>/", sharing_api.OneShare.as_view()),
    path("usage/reads/", meters_api.OwnReads.as_view()),
]
