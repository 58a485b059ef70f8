from django.db import models


class MarketPrice(models.Model):
    """The Southwest Power Pool's day-ahead price for one hour at one node."""

    node = models.CharField(max_length=40)
    start_at = models.DateTimeField("hour from")
    price = models.DecimalField("$ per MWh", max_digits=12, decimal_places=6)
    source = models.CharField(max_length=255)

    class Meta:
        ordering = ["-start_at"]
        constraints = [models.UniqueConstraint(fields=["node", "start_at"], name="one_price_an_hour")]

    def __str__(self) -> str:
        return f"{self.node} at {self.start_at}"
