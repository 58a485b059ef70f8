import pytest

from tests.payments.people import LABEL, let_in, pay, turn_on_autopay

pytestmark = pytest.mark.browser


def test_the_holder_sees_whose_autopay_it_is_and_turns_it_off(visit, world, account):
    manager = let_in(account, "a.rather.long.address.for.a.phone.screen")
    turn_on_autopay(account, manager)
    pay(world.skip_to("2026-08-01").account, manager, "20", "saved")
    customer = visit()
    customer.sign_in("owner@example.com")
    customer.open_tab("Payments")
    customer.sees(f"On, from the card of {manager.email}")
    assert LABEL not in customer.page.content()
    customer.follow("Manage autopay")
    customer.sees("no more than each bill's own amount")
    customer.press("Turn autopay off")
    customer.follow("Make a payment")
    customer.press("Continue")
    customer.press("Cancel and go back")
    customer.sees("This payment was not completed")
