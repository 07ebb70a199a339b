"""A book as an HTML table, for notebooks."""

from collections.abc import Sequence
from html import escape

LEVELS = 10
_BLUE, _ORANGE = "#0072b255", "#d55e0055"


def ladder(title: str, bids: Sequence[tuple[int, int]], asks: Sequence[tuple[int, int]]) -> str:
    """Asks stand above bids. Each side has its prices and shares, from the best."""
    most = max((shares for _, shares in (*bids, *asks)), default=1)

    def bar(shares: int, colour: str, towards: str) -> str:
        fill = f"linear-gradient(to {towards}, {colour} {100 * shares / most:.0f}%, transparent 0)"
        return f'<td style="min-width: 6em; background: {fill}">{shares}</td>'

    rows = [f"<td></td><td>{price}</td>{bar(size, _ORANGE, 'right')}" for price, size in asks][::-1]
    rows += [f"{bar(size, _BLUE, 'left')}<td>{price}</td><td></td>" for price, size in bids]
    body = "".join(f"<tr>{row}</tr>" for row in rows or ['<td colspan="3">The book is empty</td>'])
    return (
        '<table style="display: inline-table; margin: 0 2em 1em 0; text-align: right">'
        f"<caption>{escape(title)}</caption>"
        f"<tr><th>Bid shares</th><th>Price</th><th>Ask shares</th></tr>{body}</table>"
    )
