"""Figures as people read them."""


def money(amount: float | None) -> str:
    return "-" if amount is None else f"${amount:,.0f}"


def percent(share: float | None) -> str:
    return "-" if share is None else f"{100 * share:.2f}%"
