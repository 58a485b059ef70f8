from django.db import models

from accounts.customers.models import ServiceAccount


class AidApplication(models.Model):
    account = models.ForeignKey(ServiceAccount, models.PROTECT, related_name="aid_applications")
    agency = models.CharField(max_length=120)
    told_date = models.DateField()
    last_date = models.DateField("held through")

    class Meta:
        ordering = ["-pk"]

    def __str__(self) -> str:
        return f"Application to {self.agency}"
