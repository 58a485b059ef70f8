"""Made-up files that only a person could explain, and what that person would say."""

from datetime import UTC, datetime, timedelta

from django.core.files.uploadedfile import SimpleUploadedFile

# Midnight on July 1 in Tulsa.
OPENS = datetime(2026, 7, 1, 5, tzinfo=UTC)
JULY_HOURS = 744
# The standard rate's bill for 744 kWh in July, before tax.
JULY_BILL = "124.05"

MAPPING = {
    "columns": [
        {"column": "Zeit", "role": "time"},
        {"column": "Kanal A", "role": "delivered"},
        {"column": "Kanal B", "role": "ignore"},
    ],
    "unit": "Wh",
    "zone": "UTC",
    "times_mark": "end",
}
ANSWERS = {
    "column_1": "time",
    "column_2": "delivered",
    "column_3": "ignore",
    "unit": "Wh",
    "zone": "UTC",
    "times_mark": "end",
}
FLAGS = [
    *("--column", "Zeit=time", "--column", "kanal a=delivered", "--column", "3=ignore"),
    *("--unit", "wh", "--zone", "UTC", "--times-mark", "end"),
]


def logger_file(hours=JULY_HOURS, *, first_hour=0, above="", header="Zeit,Kanal A,Kanal B"):
    """Each hour's end in UTC, 1,000 Wh, and a voltage."""
    ends = (OPENS + timedelta(hours=first_hour + hour + 1) for hour in range(hours))
    return f"{above}{header}\n" + "".join(f"{end:%Y-%m-%d %H:%M},1000,241\n" for end in ends)


def clock_time_as_utc(hours=JULY_HOURS):
    """Green Button with 1 kWh an hour, whose writer took Tulsa's clock for UTC."""
    opens = int(OPENS.replace(hour=0).timestamp())
    readings = "".join(
        f"<IntervalReading><timePeriod><duration>3600</duration><start>{opens + 3600 * hour}</start></timePeriod>"
        "<value>1000</value></IntervalReading>"
        for hour in range(hours)
    )
    kind = "<ReadingType><uom>72</uom><powerOfTenMultiplier>0</powerOfTenMultiplier></ReadingType>"
    entries = [kind, f"<IntervalBlock>{readings}</IntervalBlock>"]
    return "<feed>" + "".join(f"<entry><content>{entry}</content></entry>" for entry in entries) + "</feed>"


def upload(text, name="logger.csv"):
    return SimpleUploadedFile(name, text.encode() if isinstance(text, str) else text)
