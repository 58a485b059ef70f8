from django.urls import path

from billing.review import api

api_patterns = [
    path("staff/doubtful-readings/", api.Doubts.as_view()),
    path("staff/doubtful-readings/<id:id>/accept/", api.AcceptDoubt.as_view()),
    path("staff/doubtful-readings/<id:id>/discard/", api.DiscardDoubt.as_view()),
    path("staff/held-bills/", api.HeldBills.as_view()),
    path("staff/held-bills/<id:id>/release/", api.ReleaseHeldBill.as_view()),
    path("staff/trial-runs/", api.TrialRuns.as_view()),
    path("staff/trial-runs/<id:id>/", api.TrialRun.as_view()),
]
