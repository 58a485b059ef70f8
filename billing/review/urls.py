from django.urls import path

from billing.review import api as review_api

api = [
    path("staff/doubtful-readings/", review_api.Doubts.as_view()),
    path("staff/doubtful-readings/<id:id>/accept/", review_api.AcceptDoubt.as_view()),
    path("staff/doubtful-readings/<id:id>/discard/", review_api.DiscardDoubt.as_view()),
    path("staff/held-bills/", review_api.HeldBills.as_view()),
    path("staff/held-bills/<id:id>/release/", review_api.ReleaseHeldBill.as_view()),
    path("staff/trial-runs/", review_api.TrialRuns.as_view()),
    path("staff/trial-runs/<id:id>/", review_api.TrialRun.as_view()),
]
