"""A shopping cart: sample input for the `code` plugin."""


def total(prices: list[float], discount: float = 0.0) -> float:
    # FIXME: floats lose cents; count in whole cents
    return sum(prices) * (1 - discount)


def label(count: int) -> str:
    return f"{count} items"  # TODO: say "1 item"
