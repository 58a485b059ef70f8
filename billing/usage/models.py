from django.db import models

from accounts.customers.models import ServiceAccount
from billing.fields import money_field


class HighBillAlert(models.Model):
    account = models.OneToOneField(ServiceAccount, models.PROTECT, related_name="high_bill_alert")
    threshold = money_field(null=True)
    quiet_until_date = models.DateField(null=True, help_text="The end of the period for which it was last sent.")

    def __str__(self) -> str:
        return f"High-bill alert on {self.account}"
