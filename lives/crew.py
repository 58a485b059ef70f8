"""The field crew. It asks at any hour of any day, and does whatever the portal releases it to do."""

from accounts.refusals import Refusal
from billing.cutoffs import orders
from billing.cutoffs.models import ServiceOrder
from lives.diary import Outage
from lives.household import Household
from lives.town import Town


def work_orders(town: Town, households: dict[int, Household], actions: tuple[str, ...]) -> None:
    """`households` is by account."""
    for order in ServiceOrder.objects.filter(status__in=ServiceOrder.OPEN, action__in=actions).order_by("pk"):
        household = households[order.account_id]
        with town.surviving(household.diary):
            _work(town, household, order)


def _work(town: Town, household: Household, order: ServiceOrder) -> None:
    diary = household.diary
    site = household.sites[diary.account_ids.index(order.account_id)]
    try:
        orders.release(order, town.staff, town.now)
    except Refusal as refusal:
        town.note(diary, f"crew: held back, {refusal.code}")
        return
    method = "pole" if site.script.is_cut_at_pole else "remote"
    orders.confirm(order, method if site.meter.is_ami else "non_standard_meter", town.staff, town.today)
    if order.action == "disconnect" and not site.is_off:
        assert order.cut_off_id
        site.outages.append(Outage(order.account_id, order.cut_off_id, town.now))
        town.note(diary, "crew: cut off")
    elif order.action == "reconnect" and site.is_off:
        site.outages[-1].on_at = town.now
        town.note(diary, "crew: reconnected")
