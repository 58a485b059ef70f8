from django.urls import path

from programs.gect.views import Attestation, attestation_page

ROUTE = "programs/gect/attestations/<id:year>/"

account_pages = [path(ROUTE, attestation_page, name="gect_attestation")]
account_api = [path(ROUTE, Attestation.as_view())]
