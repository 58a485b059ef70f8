"""What the business rates need to know about a service."""

from typing import Any

from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models


def _quantity(name: str, help_text: str) -> "models.DecimalField[Any, Any]":
    return models.DecimalField(
        name,
        max_digits=12,
        decimal_places=3,
        null=True,
        blank=True,
        help_text=help_text,
        validators=[MinValueValidator(0)],
    )


class Particulars(models.Model):
    """Each is a fact of the same name in rating. A bill keeps the ones that priced it."""

    class Use(models.TextChoices):
        GENERAL = "general"
        SCHOOL = "school", "Public school"
        PUBLIC_CHARGING = "public_charging", "Public vehicle charging alone"
        FLEET_CHARGING = "fleet_charging", "Fleet charging alone"
        PUBLIC_SAFETY = "public_safety", "Public safety equipment, or a cable power supply"
        PUMPING = "pumping", "Municipal pumping"
        TRAFFIC_SIGNALS = "traffic_signals"
        CITY_LIGHTS = "city_lights", "Street lights, under a franchise"
        GOVERNMENT_LIGHTS = "government_lights", "Street lights, with no franchise"
        OUTDOOR_LIGHTS = "outdoor_lights", "Area or recreational lights"

    class Metering(models.TextChoices):
        HIGH_SIDE = "high_side", "On the high side of our transformer"
        LOW_SIDE = "low_side", "On the low side of the customer's"
        LOW_SIDE_2KV = "low_side_2kv", "On the low side of the customer's, at 2 kV or more"

    utility = models.CharField(max_length=10, default="PSO", help_text="Whose tariff book serves it.")
    use = models.CharField(max_length=20, choices=Use, default=Use.GENERAL)
    three_phase = models.BooleanField(default=False)
    metering = models.CharField(max_length=20, choices=Metering, blank=True, help_text="Only if it needs adjusting.")
    dsm_opt_out = models.BooleanField("opted out of efficiency programs", default=False)
    storm_kwh = _quantity("storm kWh", "Used in the February 2021 storm, at service level 1 or 2.")
    connected_kw = _quantity("connected kW", "The rating of all equipment. A horsepower is 0.746 kW.")
    transformer_kva = _quantity("added transformer kVA", "Installed because a pumping load fluctuates.")
    unmetered_kwh = _quantity("unmetered kWh", "The agreed monthly use.")
    minimum_bill = _quantity("minimum bill", "Only if a contract sets one, in dollars.")
    connections = models.PositiveSmallIntegerField("points of connection", default=1, validators=[MinValueValidator(1)])
    standby_kw = models.PositiveIntegerField(
        "standby contract kW", null=True, blank=True, validators=[MaxValueValidator(9_999_999)]
    )
    generator_kw = _quantity("generator kW", "The rating of the generator that standby service backs up.")
    supplemental_rate = models.CharField(
        max_length=10, blank=True, help_text="The rate code for load above the standby contract."
    )

    class Meta:
        abstract = True


PARTICULARS = [field.name for field in Particulars._meta.fields]
