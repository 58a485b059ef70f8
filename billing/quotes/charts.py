from collections.abc import Sequence

from accounts.figures import dollars
from billing.charts import Chart, month_labels, trace
from billing.quotes.quoting import Quote


def comparison_chart(quotes: Sequence[Quote]) -> Chart:
    months = month_labels([bill.period.billing_month for bill in quotes[0].bills])
    totals = [[bill.total for bill in quote.bills] for quote in quotes]
    return Chart(
        id="comparison",
        title="Each month's bill under each rate",
        traces=[
            trace("bar", f"series-{index % 5 + 1}", quote.rate_code.name, months, totals[index])
            for index, quote in enumerate(quotes)
        ],
        columns=["Month", *(quote.rate_code.name for quote in quotes)],
        rows=[[month, *map(dollars, amounts)] for month, *amounts in zip(months, *totals, strict=True)],
        total=["Total", *(dollars(quote.total) for quote in quotes)],
        unit="$",
        layout={"barmode": "group"},
    )
