from django.db import models

from accounts.customers.models import ServiceAccount


class DailyRun(models.Model):
    date = models.DateField(unique=True)
    started_at = models.DateTimeField()
    finished_at = models.DateTimeField(null=True)
    accounts_by_chore = models.JSONField(default=dict)
    seconds_by_chore = models.JSONField(default=dict)

    class Meta:
        ordering = ["-date"]

    def __str__(self) -> str:
        return f"Daily run of {self.date}"


class DailyBatch(models.Model):
    """Every chore of a run, for the accounts whose ids are in one range."""

    run = models.ForeignKey(DailyRun, models.CASCADE, related_name="batches")
    first_account_id = models.BigIntegerField()
    last_account_id = models.BigIntegerField()
    finished_at = models.DateTimeField(null=True)

    def __str__(self) -> str:
        return f"Daily batch {self.pk}"


class DailyException(models.Model):
    """A chore that could not be done for an account. It is tried daily, and this row goes once it works."""

    account = models.ForeignKey(ServiceAccount, models.PROTECT, related_name="+")
    chore = models.CharField(max_length=60)
    problem = models.TextField()
    opened_date = models.DateField("since")

    class Meta:
        ordering = ["-pk"]
        constraints = [models.UniqueConstraint(fields=["account", "chore"], name="one_exception_a_chore")]

    def __str__(self) -> str:
        return f"{self.chore}, account {self.account}"
