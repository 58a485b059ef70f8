"""The one rating core: a tariff book, readings and facts about an account give the lines of a bill.

Nothing here imports Django. `determinants` reduces readings to a few figures, and `pricing` prices those.
"""
