"""The judge. It knows the billing rules, the customers' diaries and plain rows, and none of the product's code."""
