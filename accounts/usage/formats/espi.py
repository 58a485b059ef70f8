"""The codes of NAESB's Energy Services Provider Interface, the standard behind Green Button."""

ELECTRICITY_SERVICE = 0
OTHER_SERVICES = {1: "gas", 2: "water", 4: "heat", 6: "sewer"}

SECONDARY_METERED = 1
ELECTRIC_COMMODITIES = {0, SECONDARY_METERED, 2, 26}
OTHER_COMMODITIES = {7: "gas", 8: "propane gas", 9: "water", 10: "steam", 11: "waste water", 14: "water"}

WATT_HOURS = 72
OTHER_UNITS = {
    38: "demand (kW)",
    61: "demand (kVA)",
    63: "reactive demand (kVAR)",
    71: "apparent energy (kVAh)",
    73: "reactive energy (kVARh)",
    119: "gas or water usage",
    128: "water usage",
    169: "gas usage",
}

# What a value measures, and how it accumulates.
DEMAND, ENERGY = 8, 12
DELTA_DATA = 4

FORWARD, NET, REVERSE = 1, 4, 19

ESTIMATED_FROM_REFERENCE_DAY, INTERPOLATED, PROJECTED = 8, 9, 12
ESTIMATED_QUALITIES = {ESTIMATED_FROM_REFERENCE_DAY, INTERPOLATED, PROJECTED}

# The rest is not in the standard, but in feeds that stray from it.
BLOCK_WORDS = {"meterSerialNumber", "servicePointId", "serviceType", "unitOfMeasure", "uom"}
# Each is a uom and a power of ten.
UNITS_BY_NAME = {
    "wh": (WATT_HOURS, 0),
    "kwh": (WATT_HOURS, 3),
    "kw": (38, 3),
    "kvah": (71, 3),
    "kvarh": (73, 3),
    "ccf": (119, 2),
    "gal": (128, 0),
    "therm": (169, 0),
    "therms": (169, 0),
}
MEASURED_WORDS = ("act", "valid", "verified", "raw", "good", "measured", "revenue")
