"""What each demo customer does on a given day. Any step can be repeated, in case seeding was interrupted."""

from billing.enrollment.switching import switch_rate
from pso_portal.demo.actor import Actor


def driver(actor: Actor) -> None:
    if actor.is_moving_in:
        switch_rate(actor.account, "029", actor.user, actor.day, vehicle="Example Hatchback")
    if actor.days_to_premiere == 15:
        actor.turn_on_autopay()
    if actor.days_to_premiere > 15:
        actor.pay_in_good_time()


def behind(actor: Actor) -> None:
    if actor.days_to_premiere > 25:
        actor.pay_in_good_time()
