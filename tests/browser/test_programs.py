import pytest

from tests.world import World

pytestmark = pytest.mark.browser


def test_joining_each_program(visit, account, staff, clock):
    world = World(account, staff, clock).to("2026-08-01")
    customer = visit()
    customer.sign_in("owner@example.com")

    def do(program, action, outcome, fields=None, agree=True):
        customer.open_tab("Programs")
        customer.follow(program)
        customer.follow(action)
        customer.sees(action)
        customer.fill((fields or {}) | ({"I agree": True} if agree else {}))
        customer.press(action)
        customer.sees(outcome)

    customer.open_tab("Programs")
    customer.sees("Protection from a cut-off")
    do("Average Monthly Payment", "Join", "You are on the plan")
    do("Average Monthly Payment", "Leave the plan", "nothing to settle")
    do("PowerPay", "Join", "Now pay $40.00")
    customer.follow("Pay $40.00")
    customer.press("Continue")
    customer.press("Approve")
    world.to("2026-08-03")
    customer.open_tab("Home")
    customer.sees("PowerPay balance")
    customer.follow("See each day's cost")
    customer.sees("What each day cost")
    do("Third-party", "Name someone", "We have asked", {"Their name": "A Relative", "Their email": "kin@example.com"})
    do("Older adult", "Sign up", "We will tell the Commission")
    do("Application for aid", "Tell us that you applied", "protected through", {"Which agency": "A Charity"})
    do("Medical certificate", "Give notice", "protected through Sep 2")
    customer.follow("Send the certificate")
    scan = {"name": "scan.pdf", "mimeType": "application/pdf", "buffer": b"%PDF-1.4 %%EOF"}
    customer.page.get_by_label("The signed form").set_input_files(scan)
    customer.press("Send the certificate")
    customer.sees("Waiting for review")
    do("Non-standard meter", "Ask for one", "Sign the acknowledgement by", agree=False)
    do("Non-standard meter", "Sign the acknowledgement", "Once the $53.55 is paid")

    relative = visit()
    relative.page.goto(account.third_parties.get().link)
    relative.press("Yes, send me copies")
    relative.sees("You get a copy")
    world.check()
