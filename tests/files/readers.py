"""Every reader of tables, and a table that they all accept."""

import io
from datetime import date

from accounts.upload_limits import UPLOAD_BYTES
from accounts.usage.formats import read_usage_file
from billing.demand.reactive import read_reactive_file
from billing.market.files import read_price_file
from billing.payments.remittance_files import read_remittance_file

TODAY = date(2026, 7, 10)
NODE = "AEPM_CSWS"

READERS = {
    "usage": lambda content: read_usage_file(io.BytesIO(content), max_bytes=UPLOAD_BYTES),
    "payment": lambda content: read_remittance_file(io.BytesIO(content), TODAY),
    "price": lambda content: read_price_file(io.BytesIO(content), NODE),
    "kVAR": lambda content: read_reactive_file(io.BytesIO(content)),
}

HEADER = "meter,date,kWh,kVAR,account,amount,reference,GMTIntervalEnd,Settlement Location,LMP"
ROWS = [f"M1,2026-07-0{n},1.5,20,1000000001,12.50,R{n},2026-07-0{n} 06:00,{NODE},31.25" for n in (1, 2)]
