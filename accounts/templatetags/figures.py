from django import template

from accounts import figures

register = template.Library()

for spelling in (
    figures.dollars,
    figures.signed_dollars,
    figures.whole_dollars,
    figures.unit_price,
    figures.number,
    figures.energy,
    figures.count,
):
    register.filter(spelling.__name__, spelling)

register.filter("abs", lambda figure: abs(figure))
