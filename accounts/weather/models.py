import re

from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator, MinValueValidator, RegexValidator
from django.db import models

# No temperature or heat index outside these has been seen in the United States' lower 48 states.
COLDEST_F = -70
HOTTEST_F = 160


class WeatherArea(models.Model):
    """A stretch of country that shares one forecast and one weather station."""

    name = models.CharField(max_length=60, unique=True)
    latitude = models.DecimalField(
        max_digits=6, decimal_places=4, validators=[MinValueValidator(15), MaxValueValidator(72)]
    )
    longitude = models.DecimalField(
        max_digits=7,
        decimal_places=4,
        validators=[MinValueValidator(-180), MaxValueValidator(-60)],
        help_text="Negative, such as -95.888. The forecast is for this point.",
    )
    station = models.CharField(
        max_length=10,
        validators=[RegexValidator(r"\A[A-Z0-9]{3,10}\Z", "Enter the station's id in capitals, such as KTUL.")],
        help_text="The National Weather Service's id of the nearest station, such as KTUL.",
    )
    zip_codes = models.TextField(
        "ZIP codes",
        blank=True,
        help_text="Whole codes or their first digits, such as: 741 74012. The longest match decides between areas.",
    )
    fetched_at = models.DateTimeField("last fetched", null=True, editable=False)
    problem = models.CharField("problem with the last fetch", max_length=500, blank=True, editable=False)
    # The last time that we asked, its station could not tell us the heat index.
    station_is_failing = models.BooleanField(default=False, editable=False)

    class Meta:
        ordering = ["name"]

    def __str__(self) -> str:
        return self.name

    @property
    def zip_prefixes(self) -> list[str]:
        return re.findall(r"[^\s,;]+", self.zip_codes)

    def clean(self) -> None:
        for prefix in self.zip_prefixes:
            if not re.fullmatch("[0-9]{1,5}", prefix):
                raise ValidationError({"zip_codes": f"'{prefix}' is not a ZIP code, or the start of one."})
        for other in WeatherArea.objects.exclude(pk=self.pk):
            if both := set(self.zip_prefixes) & set(other.zip_prefixes):
                raise ValidationError({"zip_codes": f"{min(both)} already belongs to {other}."})


class Temperature(models.Model):
    """What it was at one hour. Forecasts are kept with the cut-offs that they govern."""

    class Source(models.TextChoices):
        OBSERVED = "observed", "The National Weather Service"
        IMPORTED = "imported", "A file"
        MADE_UP = "made_up", "Made up for the demo"

    area = models.ForeignKey(WeatherArea, models.PROTECT, related_name="temperatures", db_index=False)
    hour_at = models.DateTimeField("hour")
    temp_f = models.DecimalField("°F", max_digits=4, decimal_places=1)
    heat_index_f = models.DecimalField("highest heat index, °F", max_digits=4, decimal_places=1, null=True)
    source = models.CharField(max_length=10, choices=Source)

    class Meta:
        ordering = ["-hour_at"]
        constraints = [models.UniqueConstraint(fields=["area", "hour_at"], name="one_temperature_an_hour")]

    def __str__(self) -> str:
        return f"{self.temp_f}°F at {self.hour_at}"
