# Written from the plugins' own settings and manuals. Run the tests with UPDATE_DOCS=1 to renew it.
# ruff: noqa
# fmt: off
from collections.abc import Iterable, Mapping
from os import PathLike
from typing import Any, Literal, TypedDict

from ._scenario import LawSettings, Settings

_OpeningOrder = TypedDict("_OpeningOrder", {"side": Literal["Buy", "Sell"] | str, "price": float | str, "quantity": float | str}, total=False)
_Jumps = TypedDict("_Jumps", {"rate": float | str, "size": float | LawSettings | str}, total=False)
_PrivateValues = TypedDict("_PrivateValues", {"sd": float | str, "max_position": float | str}, total=False)
_Population = TypedDict("_Population", {"name": str | None, "count": float | str, "rate": float | LawSettings | str, "wake_on": Iterable[Literal["Trade", "Quote", "News"]] | str, "tape": bool | str, "latency": float | LawSettings | Mapping[str, float | LawSettings] | Mapping[str, float | LawSettings | Mapping[str, float | LawSettings]] | str, "cash": float | LawSettings | Mapping[str, float | LawSettings] | str, "position": float | LawSettings | Mapping[str, float | LawSettings] | str, "private_values": _PrivateValues | None | str, "arrivals": float | str, "lifetime": float | LawSettings | None | str}, total=False)
_Steps = TypedDict("_Steps", {"cuts": Iterable[float] | str, "weights": Iterable[float] | str}, total=False)
_Factor = TypedDict("_Factor", {"by": Literal["Spread", "Previous", "Wait", "Imbalance", "Queue", "OppositeQueue", "Depth", "LastTrade", "Signs", "LastMove", "Trend", "Activity"] | str, "cuts": Iterable[float] | str, "rows": Iterable[Iterable[float]] | str}, total=False)
_Choice = TypedDict("_Choice", {"values": Iterable[float] | str, "weights": Iterable[float] | str}, total=False)
_By = TypedDict("_By", {"cuts": Iterable[float] | str, "laws": Iterable[_Choice] | str}, total=False)
_Refill = TypedDict("_Refill", {"gap": _Choice | str, "orders": _Choice | str, "size": _Choice | str}, total=False)
_OpeningLevel = TypedDict("_OpeningLevel", {"side": Literal["Buy", "Sell"] | str, "price": float | str, "sizes": Iterable[float] | str}, total=False)
_LogValue = TypedDict("_LogValue", {"value": float | None | str, "volatility": float | str, "reversion": float | str, "record": bool | str}, total=False)
_Tables = TypedDict("_Tables", {"limit": Iterable[float] | str, "cancel": Iterable[float] | str, "market": Iterable[float] | str}, total=False)
_Line = TypedDict("_Line", {"time": float | str, "trader": str | None, "side": Literal["Buy", "Sell"] | str, "quantity": float | str, "price": float | None | str, "stop": float | None | str, "shown": float | None | str, "policy": Literal["Rest", "ImmediateOrCancel", "FillOrKill", "PostOnly"] | None | str, "lifetime": float | None | str}, total=False)
_FromQuote = TypedDict("_FromQuote", {"depth": float | str, "aggression": float | str, "bounded": bool | str}, total=False)
_Kernel = TypedDict("_Kernel", {"from": str, "to": str, "branching": float | str, "decay": float | str}, total=False)
_Call = TypedDict("_Call", {"from": float | str, "to": float | str}, total=False)
_Reference = TypedDict("_Reference", {"x": float | str | str, "y": float | str, "by": float | str | None | str}, total=False)
_Part = TypedDict("_Part", {"weight": float | str, "law": float | LawSettings | str}, total=False)

class Market(Settings):
    r"""A market. Prices are in ticks, from `min_price`, which is 1 by default, to `max_price`.

    `book` holds opening orders, such as {"side": "Buy", "price": 10, "quantity": 1}.
    """
    name: str
    min_price: float | str
    max_price: float | str
    opening_price: float | None | str
    random_opening: bool | str
    book: Iterable[_OpeningOrder] | str
    self_trades: Literal["CancelResting", "CancelIncoming", "Allow"] | str
    def __init__(self, *, name: str = ..., min_price: float | str = ..., max_price: float | str, opening_price: float | None | str = ..., random_opening: bool | str = ..., book: Iterable[_OpeningOrder] | str = ..., self_trades: Literal["CancelResting", "CancelIncoming", "Allow"] | str = ...) -> None: ...

class ConsolidatedQuote(Settings):
    r"""The best bid and ask among several markets, which their traders see after a delay.

    | Setting | Meaning | Default |
    |---|---|---|
    | `markets` | The markets that it covers. A market can be in one such quote | all |
    | `delay` | How old it is when it is published. A trader's latency from its market comes on top | 0 |

    A trader of any of those markets reads it as [`turn.consolidated`](information.md#market-data), and needs no account in the
    others. Where several markets have the best price, it names the one that has had it longest. A market in a call shows
    nothing. Until the delay has passed, it shows the opening books.

    ```ron
    ConsolidatedQuote(delay: 0.05)
    ```
    """
    markets: Iterable[str] | None | str
    delay: float | str
    market: str | None
    def __init__(self, *, markets: Iterable[str] | None | str = ..., delay: float | str = ..., market: str | None = ...) -> None: ...

class Fundamental(Settings):
    r"""The true value of a share, which traders can read and `Welfare` uses.

    It starts at `value`, moves by a Brownian motion and by jumps, and is drawn back to `value`. It is exact at any time, with no
    time step. Its path depends only on the seed, the point and the replicate, so `paired` points share it.

    | Setting | Meaning | Default |
    |---|---|---|
    | `value` | In ticks; a number, or a law that is drawn once for each run | the opening price |
    | `volatility` | The standard deviation of its Brownian move in one unit of time, in ticks | 0 |
    | `reversion` | The rate at which a gap from `value` decays | 0 |
    | `jumps` | `(rate, size)`: their Poisson rate, and their size as a number or a law. A coin gives each its sign | none |
    | `every` | The time between rows of its table | no table |
    | `markets` | The markets that share this value. Add the plugin again to give others an independent one | all |

    Where several markets share it, the opening price is that of the first by name. The value is not kept within the market's prices.

    Table `fundamental`: `time`, `value`. With `Trades`, the figure of trade prices shows it. [What traders know](information.md) says how
    they read it.

    ```ron
    Fundamental(value: 25, volatility: 0.5, reversion: 0.1, jumps: (rate: 0.01, size: 5), every: 10)
    ```
    """
    value: float | LawSettings | None | str
    volatility: float | str
    reversion: float | str
    jumps: _Jumps | None | str
    every: float | None | str
    markets: Iterable[str] | None | str
    market: str | None
    def __init__(self, *, value: float | LawSettings | None | str = ..., volatility: float | str = ..., reversion: float | str = ..., jumps: _Jumps | None | str = ..., every: float | None | str = ..., markets: Iterable[str] | None | str = ..., market: str | None = ...) -> None: ...

class Arbitrageur(Settings):
    r"""A trader who buys in one market and sells in another, whenever one's bid is above the other's ask.

    It wakes on its clock, and when either market's best quotes move. It sends immediate-or-cancel orders to both at the
    prices that it sees, and waits to hear of them. If only one fills, it closes that position first, at the better
    market's quote. In a call its orders wait for the auction, and it does not trust a book that crosses.

    | Setting | Meaning | Default |
    |---|---|---|
    | `markets` | The two markets | |
    | `traders` | The population, called `arbitrageur`. Its `latency` may differ by market | one trader |
    | `threshold` | The gap must be more ticks than this. Let it cover any fees | 0 |
    | `size` | The most shares at a time | all that both quotes show |

    Table `arbitrage`, a row for each run, over both markets and the fills that it has heard of: `population`, `profit`
    less fees, and `shares` traded. A share bought in one market and one sold in the other cancel, and only what remains is
    valued, at the last price of the plugin's `market`. `Accounts` values each market's position apart, and so gives another
    profit. Table `arbitrage_summary`: the means, the profit's `std_error`, and `note`.

    ```ron
    Arbitrageur(markets: ["a", "b"], traders: (latency: {"a": 0.001, "b": 0.02}), threshold: 1)
    ```
    """
    markets: Iterable[str] | str
    traders: _Population | str
    threshold: float | str
    size: float | None | str
    market: str | None
    def __init__(self, *, markets: Iterable[str] | str, traders: _Population | str = ..., threshold: float | str = ..., size: float | None | str = ..., market: str | None = ...) -> None: ...

class AvellanedaStoikov(Settings):
    r"""Avellaneda and Stoikov's (2008) market maker, who weighs its spread against the risk of its inventory. It needs a `Fundamental`.

    As it enters and whenever it wakes, it replaces its bid and ask. With q shares and the time t left until its horizon, it centres
    them on the fundamental value less q g s^2 t. Its spread is g s^2 t + (2 / g) ln(1 + g / k). Each price is rounded to the nearest tick.

    | Setting | Meaning | Default |
    |---|---|---|
    | `traders` | The population, called `maker` | one trader |
    | `risk_aversion` | g, for each tick of wealth | |
    | `volatility` | s, the value's volatility as the maker takes it to be | |
    | `decay` | k: it expects fills at d ticks from the value at a rate in proportion to exp(-k d) | |
    | `horizon` | From the end of the warm-up. Past it, t stays at 0 | |
    | `strategy` | `Inventory`, or the paper's `Symmetric` benchmark, which centres the same mean spread on the value | `Inventory` |
    | `size` | Shares in each quote | 1 |

    `NoiseTakers` with `limit: Value` and an exponential `reach` are the takers that it expects.

    ```ron
    Fundamental(volatility: 0.2), NoiseTakers(limit: Value, reach: Exponential(scale: 2)),
    AvellanedaStoikov(traders: (rate: 5), risk_aversion: 0.05, volatility: 0.2, decay: 0.5, horizon: 100)
    ```
    """
    traders: _Population | str
    risk_aversion: float | str
    volatility: float | str
    decay: float | str
    horizon: float | str
    strategy: Literal["Inventory", "Symmetric"] | str
    size: float | None | str
    market: str | None
    def __init__(self, *, traders: _Population | str = ..., risk_aversion: float | str, volatility: float | str, decay: float | str, horizon: float | str, strategy: Literal["Inventory", "Symmetric"] | str = ..., size: float | None | str = ..., market: str | None = ...) -> None: ...

class Cancellations(Settings):
    r"""Cancels each resting order at a constant rate, whoever sent it. Add it to any flow.

    | Setting | Meaning |
    |---|---|
    | `rate` | Cancels per order and unit of time |

    Source: `cancellation`.

    ```ron
    Cancellations(rate: 0.1)
    ```
    """
    rate: float | str
    market: str | None
    def __init__(self, *, rate: float | str, market: str | None = ...) -> None: ...

class ContStoikovTalreja(Settings):
    r"""Cont, Stoikov and Talreja (2010): limit orders and cancels at rates set by their distance from the opposite quote.

    | Setting | Meaning | Default |
    |---|---|---|
    | `limit_rates` | Limit orders per unit of time at 1, 2, .. ticks; zero further out | |
    | `cancel_rates` | Cancels per order and unit of time at 1, 2, .. ticks; the last holds further out | |
    | `market_rate` | Market orders per unit of time on each side | |
    | `limit_size`, `market_size` | Shares in an order: a number or a law | 1 |

    Each of the first three may be `(buy: .., sell: ..)`. While the opposite side is empty, distances count from its last quote, or from the last price if it has had
    none. An order beyond the market's limits is rejected.

    Sources: `limit_buy`, `limit_sell`, `market_buy`, `market_sell`, `cancel_buy`, `cancel_sell`.

    ```ron
    ContStoikovTalreja(
        limit_rates: [1.85, 1.51, 1.09, 0.88, 0.77],
        cancel_rates: [0.71, 0.81, 0.68, 0.56, 0.47],
        market_rate: 0.94,
    )
    ```
    """
    limit_rates: Iterable[float] | Mapping[Literal["buy", "sell"], Iterable[float]] | str
    cancel_rates: Iterable[float] | Mapping[Literal["buy", "sell"], Iterable[float]] | str
    market_rate: float | Mapping[Literal["buy", "sell"], float] | str
    limit_size: float | LawSettings | str
    market_size: float | LawSettings | str
    market: str | None
    def __init__(self, *, limit_rates: Iterable[float] | Mapping[Literal["buy", "sell"], Iterable[float]] | str, cancel_rates: Iterable[float] | Mapping[Literal["buy", "sell"], Iterable[float]] | str, market_rate: float | Mapping[Literal["buy", "sell"], float] | str, limit_size: float | LawSettings | str = ..., market_size: float | LawSettings | str = ..., market: str | None = ...) -> None: ...

class Controlled(Settings):
    r"""Traders who act only when a program that steps a `Simulation` tells them to.

    | Setting | Meaning | Default |
    |---|---|---|
    | `traders` | The population, called `controlled`. It has no clock, so `rate` does nothing | one trader |
    | `markets` | The markets in which each has an account | its own `market` |

    They have accounts and latency like any others, and can cancel only their own orders. In an ordinary job they do
    nothing.

    ```ron
    Controlled(traders: (name: "me", latency: 0.1, position: 100))
    ```
    """
    traders: _Population | str
    markets: Iterable[str] | str
    market: str | None
    def __init__(self, *, traders: _Population | str = ..., markets: Iterable[str] | str = ..., market: str | None = ...) -> None: ...

class CopyTraders(Settings):
    r"""Traders who each copy the position of a leader, and change to leaders who have done better.

    | Setting | Meaning | Default |
    |---|---|---|
    | `traders` | The [population](scenarios.md#traders) | one trader |
    | `every` | The time between reviews, from the start of the warm-up | |
    | `size` | The most shares in one order | 1 |

    A leader is any trader of the market outside this population. At each review, every copy trader looks at one of those
    at random. It takes that one as its leader if it has none, or if that one has gained more wealth since the last review than
    its own leader has. The review also discloses the leaders' positions, with no latency.

    When a copy trader wakes, it sends a market order towards the position that its leader last disclosed. If its leader
    has left, it takes another at the next review.

    ```ron
    CopyTraders(traders: (count: 10, rate: 0.5), every: 20)
    ```
    """
    traders: _Population | str
    every: float | str
    size: float | None | str
    market: str | None
    def __init__(self, *, traders: _Population | str = ..., every: float | str, size: float | None | str = ..., market: str | None = ...) -> None: ...

class EventChain(Settings):
    r"""A semi-Markov flow that reacts to the book. `tickwalk fit event-chain` writes its tables, with a comment on each.

    After each wait it draws one event from both sides' six classes: a market order; a limit order inside, at or behind its
    own best price; a cancel at or behind it. A class's weight is its base times a row of each factor. The base of cancels
    is a sum over the chain's own orders, so it never cancels a trader's.

    A *choice* is `(values: [..], weights: [..])`, and a value that does not fit the book is not drawn. A table with `cuts`
    has one more row or law than cuts, and a value at a cut belongs above it.

    | Setting | Meaning |
    |---|---|
    | `order_weights` | The base of the four classes of order |
    | `cancel_levels` | An order's weight at each level in play |
    | `cancel_ages`, `cancel_sizes` | `(cuts, weights)`, which multiply that. The last weight of ages is for refilled orders |
    | `factors` | `(by, cuts, rows)`, with a weight for each class in a row |
    | `waits` | `(cuts, laws)` after each class, by the wait before. A value above 0 stands for all up to the next, evenly in the logarithm |
    | `limit_sizes` | A choice for each class of limit order |
    | `inside`, `behind` | `(cuts, laws)` by the spread: ticks from the own best price |
    | `cleared`, `taken` | Likewise by the best queue: the levels that a market order clears, and its shares if none |
    | `left_over`, `reach` | Its shares after those levels, and its limit in ticks past the best, by the levels that it touches |
    | `refill` | Choices of the `gap`, the number of `orders` and each `size`, for a new last level |
    | `book` | The levels that it starts with: `(side, price, sizes)`. Without them it refills from the opening price |

    A factor is `by` the `Spread`; the `Previous` class (0 to 5, or 6 to 11 if it was the other side's); the `Wait` since
    then; the side's share of the best queues (`Imbalance`); the shares in its best `Queue`, in the `OppositeQueue`, or in
    all its levels (`Depth`); the time since the `LastTrade` or the mid's `LastMove`, negative if that went the other side's
    way; or a moving average of market orders' `Signs`, of the signs of the mid's moves (`Trend`), or of the share of market
    orders among events (`Activity`).

    The spread, the mid and the best queues include traders' orders. The rest is of the chain's own, so it reacts to a
    trader's market order only through the book. Depth is refilled at each event, and so never runs out. Source: `chain`.

    ```ron
    EventChain(
        order_weights: [1, 2, 3, 3],
        cancel_levels: [1, 0.5, 0.5],
        cancel_ages: (cuts: [1], weights: [2, 0.5, 0.5]),
        cancel_sizes: (weights: [1]),
        factors: [(by: Spread, cuts: [3], rows: [[1, 1, 1, 1, 1, 1], [0.5, 4, 1, 1, 1, 1]])],
        waits: [
            (laws: [(values: [0, 0.01, 1], weights: [1, 2, 0])]), (laws: [(values: [0.1], weights: [1])]),
            (laws: [(values: [0.1], weights: [1])]), (laws: [(values: [0.1], weights: [1])]),
            (laws: [(values: [0.1], weights: [1])]), (laws: [(values: [0.1], weights: [1])]),
        ],
        limit_sizes: [(values: [1], weights: [1]), (values: [1, 5], weights: [3, 1]), (values: [2], weights: [1])],
        inside: (laws: [(values: [1, 2], weights: [3, 1])]),
        behind: (laws: [(values: [1, 2, 3], weights: [1, 1, 1])]),
        cleared: (laws: [(values: [0, 1], weights: [3, 1])]),
        taken: (laws: [(values: [1], weights: [1])]),
        left_over: (values: [0], weights: [1]),
        reach: (laws: [(values: [1], weights: [1])]),
        refill: (gap: (values: [1], weights: [1]), orders: (values: [2], weights: [1]), size: (values: [2], weights: [1])),
    )
    ```
    """
    order_weights: Iterable[float] | str
    cancel_levels: Iterable[float] | str
    cancel_ages: _Steps | str
    cancel_sizes: _Steps | str
    factors: Iterable[_Factor] | str
    waits: Iterable[_By] | str
    limit_sizes: Iterable[_Choice] | str
    inside: _By | str
    behind: _By | str
    cleared: _By | str
    taken: _By | str
    left_over: _Choice | str
    reach: _By | str
    refill: _Refill | str
    book: Iterable[_OpeningLevel] | str
    market: str | None
    def __init__(self, *, order_weights: Iterable[float] | str, cancel_levels: Iterable[float] | str, cancel_ages: _Steps | str, cancel_sizes: _Steps | str, factors: Iterable[_Factor] | str = ..., waits: Iterable[_By] | str, limit_sizes: Iterable[_Choice] | str, inside: _By | str, behind: _By | str, cleared: _By | str, taken: _By | str, left_over: _Choice | str, reach: _By | str = ..., refill: _Refill | str = ..., book: Iterable[_OpeningLevel] | str = ..., market: str | None = ...) -> None: ...

class GlostenMilgrom(Settings):
    r"""Glosten and Milgrom's (1985) market maker, who learns the value from the trades.

    It believes that the value is `low` or `high`, with even odds at first. It also believes that a share of the takers knows which, and
    that the others toss a coin. It asks the value's mean given one more buy, and bids its mean given one more sale, for one share each.
    Those are rounded to the nearest tick and kept a tick apart. It replaces them after each trade. It breaks even while it is still learning.
    Once it knows the value, that last tick of spread is pure gain.

    | Setting | Meaning | Default |
    |---|---|---|
    | `traders` | The population, called `maker` | one trader |
    | `low`, `high` | The two values, in ticks | |
    | `informed` | The share of takers that it believes to be informed | |

    Table `spread_by_trade`, for the first 100 trades: the number of the `trade`, the mean `spread` that it met, and its `std_error`.
    `expected` is the mean that the maker itself expects, whatever the scenario. It is exact if the maker is alone in a continuous
    market, has no latency, and is right in its beliefs. It is missing after a warm-up.

    ```ron
    Fundamental(value: Empirical(values: [10, 40])), GlostenMilgrom(low: 10, high: 40, informed: 0.3), InformedTakers(share: 0.3)
    ```
    """
    traders: _Population | str
    low: float | str
    high: float | str
    informed: float | str
    market: str | None
    def __init__(self, *, traders: _Population | str = ..., low: float | str, high: float | str, informed: float | str, market: str | None = ...) -> None: ...

class GodeSunder(Settings):
    r"""Gode and Sunder's (1993) zero-intelligence traders, with or without a budget constraint.

    Each trades its units one at a time, in the order given. A constrained buyer bids uniformly from the lowest
    price up to its unit's value, and a seller asks from its cost up to the highest price; unconstrained traders
    use the whole range. A quote stands only if it is the best. When quotes cross, the earlier one sets the price
    and all standing quotes are cleared. In a call each trader just replaces its own quote. The run ends (`sold_out`) when one side has no units left, which
    constrained traders rarely reach, so give a `stop`.

    | Setting | Meaning | Default |
    |---|---|---|
    | `values` | For each buyer, the values of its units | |
    | `costs` | For each seller, the costs of its units | |
    | `constrained` | Whether they refuse to trade at a loss | `true` |
    | `rate` | How often each trader quotes | 1 |

    Populations: `buyer`, `seller`. `Efficiency` scores the runs.

    ```ron
    GodeSunder(values: [[45, 35], [40, 20]], costs: [[10, 25], [15, 38]])
    ```
    """
    values: Iterable[Iterable[float]] | str
    costs: Iterable[Iterable[float]] | str
    constrained: bool | None | str
    rate: float | None | str
    market: str | None
    def __init__(self, *, values: Iterable[Iterable[float]] | str, costs: Iterable[Iterable[float]] | str, constrained: bool | None | str = ..., rate: float | None | str = ..., market: str | None = ...) -> None: ...

class InformedTakers(Settings):
    r"""Takers who know the fundamental value, and optionally others who toss a coin. It needs a `Fundamental`.

    An informed taker buys if the ask is at or below the value, and sells if the bid is at or above it. Its order is immediate-or-cancel,
    and is limited at the value. An uninformed taker sends a market order on a random side.

    | Setting | Meaning | Default |
    |---|---|---|
    | `traders` | The population, called `informed` | one trader |
    | `share` | Adds a second population like it, called `uninformed`. An informed taker then acts on this share of its wakes, and an uninformed one on the rest | only the informed |
    | `size` | Shares in an order; a law is drawn for each order | 1 |

    ```ron
    Fundamental(volatility: 1), NoiseTraders(traders: (count: 10), window: 5), InformedTakers(traders: (rate: 2), share: 0.3)
    ```
    """
    traders: _Population | str
    share: float | None | str
    size: float | LawSettings | str
    market: str | None
    def __init__(self, *, traders: _Population | str = ..., share: float | None | str = ..., size: float | LawSettings | str = ..., market: str | None = ...) -> None: ...

class LadderMaker(Settings):
    r"""A market maker who quotes several prices on each side, after ABIDES's adaptive maker.

    On waking, it replaces all its orders. Its *width* is a moving average of the others' spread. Its first bid and ask lie that
    far apart, around the others' mid. While a side is empty it keeps its last mid and width, and it waits until it has seen both once.

    | Setting | Meaning | Default |
    |---|---|---|
    | `traders` | The population, called `ladder_maker` | one trader |
    | `levels` | Orders on each side | 10 |
    | `spacing` | The distance between them, in widths; at least a tick | 5 |
    | `smoothing` | The weight of the latest spread in the width | 0.75 |
    | `window` | How long a trade counts as recent | 60 |
    | `participation` | Each order's size, as a share of the recent volume; at least one share | 0.025 |
    | `lean` | The ticks by which it moves up if buyers took all the recent volume, or down if sellers did | 4 |
    | `skew` | With a position q, the share 1 / (1 + exp(-`skew` q)) of its shares is offered, and the rest is bid | 0 |

    Its orders are ordinary ones, so leaning can make them take the others' quotes.

    ```ron
    NoiseTraders(traders: (count: 10), window: 3), LadderMaker(traders: (rate: 0.2), levels: 3, spacing: 1, window: 10, participation: 0.1)
    ```
    """
    traders: _Population | str
    levels: float | str
    spacing: float | str
    smoothing: float | str
    window: float | str
    participation: float | str
    lean: float | str
    skew: float | str
    market: str | None
    def __init__(self, *, traders: _Population | str = ..., levels: float | str = ..., spacing: float | str = ..., smoothing: float | str = ..., window: float | str = ..., participation: float | str = ..., lean: float | str = ..., skew: float | str = ..., market: str | None = ...) -> None: ...

class LargeOrder(Settings):
    r"""A trader that works a large order as equal market orders at equal times, and measures its impact.

    Shares that one slice cannot get are added to the next, and a warning says if under 95% fill. A `quantity` of 0 gives the control for a paired
    comparison.

    | Setting | Meaning | Default |
    |---|---|---|
    | `side`, `quantity` | `Buy` or `Sell`, and the shares | |
    | `start`, `duration` | The first slice is at `start`, counted from the end of the warm-up (0 means just after it), and each takes an equal share of `duration` | `start`: 0 |
    | `slices` | How many market orders | 10 |
    | `traders` | For its `name` and `latency`; it is called `large_order` | |

    Table `large_order`, a row for each run: `trader`, `filled`, `mean_price`, `start_price` and `end_price` (the mid
    or, failing that, the last price, just before `start` and at `start + duration`), and in ticks against the
    trader `impact` (end less start) and `shortfall` (mean less start, without fees). If latency or a call puts a fill
    later than that, `end_price` is read just after the last fill. Table `large_order_summary`: the means of
    those two, with standard errors. For `paired` points, read the impact from `paired_differences`.

    ```ron
    LargeOrder(side: Buy, quantity: 200, start: 10, duration: 100, slices: 20)
    ```
    """
    side: Literal["Buy", "Sell"] | str
    quantity: float | str
    start: float | str
    duration: float | str
    slices: float | None | str
    traders: _Population | str
    market: str | None
    def __init__(self, *, side: Literal["Buy", "Sell"] | str, quantity: float | str, start: float | str = ..., duration: float | str, slices: float | None | str = ..., traders: _Population | str = ..., market: str | None = ...) -> None: ...

class MarketMaker(Settings):
    r"""A market maker that keeps a fixed spread, and shades its quotes against its inventory.

    On waking and after each fill, it centres a post-only bid and ask on the mid of the others' quotes (or the
    last price), less `skew` times its position. A quote that is already right keeps its place.

    | Setting | Meaning | Default |
    |---|---|---|
    | `traders` | The population, called `market_maker` | one trader |
    | `half_spread` | Ticks from the centre to each quote; a number or a law | 1 |
    | `skew` | Ticks of shading for each share held; a number or a law | 0.1 |
    | `size` | Shares in each quote; a number or a law | 1 |
    | `max_position` | It quotes no more than would take it this far long or short. With latency, fills that it has not heard of can take it further | none |
    | `follow` | Another market, on whose mid it centres instead. It then also wakes when either market's quotes move | none |
    | `follow_value` | Whether it centres on the fundamental value instead. It then also wakes as it enters, and at each jump | `false` |

    ```ron
    MarketMaker(traders: (rate: 2), half_spread: 2, skew: 0.2, size: 5, max_position: 50)
    ```
    """
    traders: _Population | str
    half_spread: float | LawSettings | str
    skew: float | LawSettings | str
    size: float | LawSettings | str
    max_position: float | None | str
    follow: str | None
    follow_value: bool | str
    market: str | None
    def __init__(self, *, traders: _Population | str = ..., half_spread: float | LawSettings | str = ..., skew: float | LawSettings | str = ..., size: float | LawSettings | str = ..., max_position: float | None | str = ..., follow: str | None = ..., follow_value: bool | str = ..., market: str | None = ...) -> None: ...

class MarketOrders(Settings):
    r"""One stream of market orders, each on a random side. Add it to any flow of limit orders.

    | Setting | Meaning | Default |
    |---|---|---|
    | `rate` | Orders per unit of time, for both sides together | |
    | `buy_share` | The chance that an order buys | 0.5 |
    | `size` | Shares in an order: a number or a law | 1 |

    Source: `market`.

    ```ron
    MarketOrders(rate: 0.5, size: Integers(min: 1, max: 3))
    ```
    """
    rate: float | str
    buy_share: float | None | str
    size: float | LawSettings | str
    market: str | None
    def __init__(self, *, rate: float | str, buy_share: float | None | str = ..., size: float | LawSettings | str = ..., market: str | None = ...) -> None: ...

class MixedTraders(Settings):
    r"""Traders who mix fundamentalist, chartist and noise forecasts, after Chiarella and Iori (2002).

    On waking, a trader forecasts the log return as the weighted mean of three signals: ln(value / price), the
    log price less its own moving average, and normal noise. It cancels its last order. If the forecast is a rise
    it bids the forecast price less its margin, and otherwise asks that price plus its margin. The price is the
    mid, or the last price while a side is empty or the book crosses.

    | Setting | Meaning | Default |
    |---|---|---|
    | `traders` | The population, called `mixed` | one trader |
    | `fundamentalist`, `chartist`, `noise` | The weights; each trader draws its own from a law | 1, 0.2, 1 |
    | `noise_sd` | The standard deviation of the noise signal | 0.01 |
    | `horizon` | The memory of the moving average, and the lifetime of an order; a number or a law | 100 |
    | `margin` | A share of the price; a number or a law | 0 |
    | `size` | Shares in an order; a law is drawn for each order | 1 |
    | `fundamental` | `(value, volatility, reversion, record)`: the log value starts at `value`, diffuses, and reverts to its start at rate `reversion` | the market's [`Fundamental`](#fundamental), or else the opening price |

    Unless fundamentalists clearly outweigh chartists, the price swings between the market's limits.

    With `record: true`, table `fundamental` has the `value` at each `time` that a trader looked. Latency does not
    delay a value of their own, as it does the market's. Prices must be above zero.

    ```ron
    MixedTraders(traders: (count: 100, rate: 0.1), chartist: Exponential(scale: 0.2), fundamental: (volatility: 0.001))
    ```
    """
    traders: _Population | str
    fundamentalist: float | LawSettings | str
    chartist: float | LawSettings | str
    noise: float | LawSettings | str
    noise_sd: float | LawSettings | str
    horizon: float | LawSettings | str
    margin: float | LawSettings | str
    size: float | LawSettings | str
    fundamental: _LogValue | None | str
    market: str | None
    def __init__(self, *, traders: _Population | str = ..., fundamentalist: float | LawSettings | str = ..., chartist: float | LawSettings | str = ..., noise: float | LawSettings | str = ..., noise_sd: float | LawSettings | str = ..., horizon: float | LawSettings | str = ..., margin: float | LawSettings | str = ..., size: float | LawSettings | str = ..., fundamental: _LogValue | None | str = ..., market: str | None = ...) -> None: ...

class MomentumTraders(Settings):
    r"""Traders who buy while the price has been rising, and sell while it has been falling.

    On waking, a trader notes the mid if there is one. Once it has `long` of those, it compares the mean of its last `short` with
    the mean of them all. It buys at the ask if the short mean is higher, and sells at the bid if it is lower.

    | Setting | Meaning | Default |
    |---|---|---|
    | `traders` | The population, called `momentum` | one trader |
    | `short`, `long` | How many mids are in each mean, up to 65,535 | 20, 50 |
    | `size` | Shares in an order; a law is drawn for each order | 1 |
    | `policy` | With `Rest`, what does not fill stays in the book for good, as in ABIDES | `ImmediateOrCancel` |

    ```ron
    NoiseTraders(traders: (count: 10), window: 5), MomentumTraders(traders: (count: 3), short: 2, long: 5)
    ```
    """
    traders: _Population | str
    short: float | str
    long: float | str
    size: float | LawSettings | str
    policy: Literal["Rest", "ImmediateOrCancel", "FillOrKill", "PostOnly"] | str
    market: str | None
    def __init__(self, *, traders: _Population | str = ..., short: float | str = ..., long: float | str = ..., size: float | LawSettings | str = ..., policy: Literal["Rest", "ImmediateOrCancel", "FillOrKill", "PostOnly"] | str = ..., market: str | None = ...) -> None: ...

class NoiseTakers(Settings):
    r"""Traders who take what is quoted on a random side, again and again or just once.

    | Setting | Meaning | Default |
    |---|---|---|
    | `traders` | The population, called `taker` | one trader |
    | `size` | Shares in an order; a law is drawn for each order | 1 |
    | `side` | `Buy` or `Sell` | a coin, for each order |
    | `once_after` | Each sends one order, this long after it enters; a number or a law. It replaces their `rate` | an order at each wake |
    | `limit` | `Quote` or `Value` | market orders |
    | `reach`, `offset` | For `limit: Value`, in ticks. `reach` is a number or a law, and `offset` may be negative | 0 |

    With `limit: Quote` the order's price is the opposite quote, and what does not fill rests for good. No order is sent if there is no
    such quote. With `limit: Value` the order is immediate-or-cancel, and goes up to `reach` plus `offset` past the fundamental value. So
    under an exponential `reach`, a quote's chance of a fill decays exponentially with its distance from the value.

    ```ron
    NoiseTraders(traders: (count: 10), window: 5), NoiseTakers(traders: (count: 100), once_after: Uniform(min: 0, max: 30), limit: Quote)
    ```
    """
    traders: _Population | str
    size: float | LawSettings | None | str
    side: Literal["Buy", "Sell"] | None | str
    once_after: float | LawSettings | None | str
    limit: Literal["Quote", "Value"] | None | str
    reach: float | LawSettings | None | str
    offset: float | str
    market: str | None
    def __init__(self, *, traders: _Population | str = ..., size: float | LawSettings | None | str = ..., side: Literal["Buy", "Sell"] | None | str = ..., once_after: float | LawSettings | None | str = ..., limit: Literal["Quote", "Value"] | None | str = ..., reach: float | LawSettings | None | str = ..., offset: float | str = ..., market: str | None = ...) -> None: ...

class NoiseTraders(Settings):
    r"""Traders who each keep one limit order at a random price, on a random side.

    On waking, a trader cancels its order and sends a new one within `window` ticks of the mid, or of the last
    price while a side is empty. Orders that cross trade at once.

    | Setting | Meaning | Default |
    |---|---|---|
    | `traders` | The population, called `noise` | one trader |
    | `window` | Ticks either way | |
    | `size` | Shares in an order; a law is drawn for each order | 1 |

    ```ron
    NoiseTraders(traders: (count: 100), window: 10, size: Integers(min: 1, max: 5))
    ```
    """
    traders: _Population | str
    window: float | str
    size: float | LawSettings | None | str
    market: str | None
    def __init__(self, *, traders: _Population | str = ..., window: float | str, size: float | LawSettings | None | str = ..., market: str | None = ...) -> None: ...

class QueueReactive(Settings):
    r"""Huang, Lehalle and Rosenbaum (2015): each queue's rates are read from tables by its size.

    The queues lie on either side of a reference price, which starts half a tick above the opening price.

    | Setting | Meaning | Default |
    |---|---|---|
    | `levels` | For the first, second, .. queue of a side: `(limit: [..], cancel: [..], market: [..])`. Entry k is the whole queue's rate while it holds k shares, from 0, and the last entry holds for more | `market`: none |
    | `move_probability` | The chance that the reference moves a tick towards a first queue that has just emptied. Orders that this leaves beyond the last level are cancelled | 0 |

    Orders are for one share. An empty queue has no cancels or market orders, and market orders reach only a
    side's best queue. With a fixed reference, each first queue is a birth-death chain.

    Sources: `limit_buy`, `limit_sell`, `market_buy`, `market_sell`, `cancel_buy`, `cancel_sell`.

    ```ron
    QueueReactive(levels: [(limit: [1.5, 1, 0.8], cancel: [0, 0.3, 0.6, 0.9], market: [0, 0.5, 0.3])])
    ```
    """
    levels: Iterable[_Tables] | str
    move_probability: float | str
    market: str | None
    def __init__(self, *, levels: Iterable[_Tables] | str, move_probability: float | str = ..., market: str | None = ...) -> None: ...

class Replay(Settings):
    r"""Replays a LOBSTER or Databento file into the market, and ends the run with it. Traders may act in it.

    | Setting | Meaning | Default |
    |---|---|---|
    | `messages` | The file, relative to the scenario | |
    | `book` | LOBSTER's book file. The levels that it shows are made to agree with it after each message | none |
    | `check_only` | Only count the rows in which the top of the book agrees with `book` | `false` |
    | `instrument` | A symbol or an id, as text, if a Databento file has several | |
    | `tick` | In the file's units | what 99% of its prices are multiples of |
    | `in_ticks` | Give the market its prices in ticks, as the shipped traders expect | `false`: the file's units |
    | `record` | Add the table `messages` | `false` |

    Time 0 is the whole second in which the file starts, and orders get new ids. Unless the market has an `opening_price`,
    it opens at the first trade's. Each visible execution appears as a market order. Crosses and halts are counted, and are
    no trades. A warm-up skips the start of the file. Besides traders and systems, only `ScriptedOrders`, `Fees` and `Margin`
    may act in the market.

    Source: `replay`. Table `messages` is the file in one form for every format: `time`, `event` (`submit`, `reduce`,
    `delete`, `execute`, `hidden`, `cross` or `halt`), the file's `order`, the resting `side`, `price` in the file's units,
    `quantity`, `side_is_inferred`. What a warm-up has left comes first, within a halt. Table `replay`: `quantity` and
    `count`, from the start of the file, for

    | `quantity` | Meaning |
    |---|---|
    | `messages`, `crosses`, `halts` | Messages: all, of crosses, and of the start or end of a halt |
    | `visible_shares`, `hidden_shares` | Shares executed |
    | `unknown_orders` | Messages about an order that the file never submitted. Their trades still count |
    | `stale_orders` | Orders removed because a later message proved that they had gone |
    | `corrections` | Levels that the book file changed |
    | `top_right_rows`, `book_rows` | Rows in which the best prices and their shares were the book file's, and all its rows |
    | `locked_rows` | Messages after which the recorded book was locked or crossed |
    | `inferred_sides` | Hidden executions whose side comes from the quotes |
    | `tick`, `price_unit` | The tick, and one of the market's prices, in the file's units |
    | `first_second` | Time 0, in seconds after midnight (LOBSTER) or since 1970 (Databento) |

    ```text
    Replay(messages: "AAPL_message_10.csv", book: "AAPL_orderbook_10.csv")
    ```
    """
    messages: PathLike[str] | str
    book: PathLike[str] | None | str
    check_only: bool | str
    instrument: str | None
    tick: float | None | str
    in_ticks: bool | str
    record: bool | str
    market: str | None
    def __init__(self, *, messages: PathLike[str] | str, book: PathLike[str] | None | str = ..., check_only: bool | str = ..., instrument: str | None = ..., tick: float | None | str = ..., in_ticks: bool | str = ..., record: bool | str = ..., market: str | None = ...) -> None: ...

class SantaFe(Settings):
    r"""Smith, Farmer, Gillemot and Krishnamurthy (2003): limit orders rain evenly on every price that does not cross.

    | Setting | Meaning | Default |
    |---|---|---|
    | `limit_rate` | Limit orders per price and unit of time (alpha) | |
    | `market_rate` | Market orders per unit of time, for both sides together (mu) | |
    | `cancel_rate` | Cancels per order and unit of time (delta) | |
    | `window` | How many ticks from the opposite quote orders may rest | out to the market's limits |
    | `size` | Shares in an order: a number or a law | 1 |

    Far from the mid, a price holds alpha / delta orders on average. While the opposite side is empty, its last
    quote stands in for it.

    Sources: `limit_buy`, `limit_sell`, `market_buy`, `market_sell`, `cancel`.

    ```ron
    SantaFe(limit_rate: 0.05, market_rate: 1, cancel_rate: 0.02, window: 200)
    ```
    """
    limit_rate: float | str
    market_rate: float | str
    cancel_rate: float | str
    window: float | None | str
    size: float | LawSettings | str
    market: str | None
    def __init__(self, *, limit_rate: float | str, market_rate: float | str, cancel_rate: float | str, window: float | None | str = ..., size: float | LawSettings | str = ..., market: str | None = ...) -> None: ...

class ScriptedOrders(Settings):
    r"""Sends given orders at given times, for a shock or a worked case.

    | Setting | Meaning | Default |
    |---|---|---|
    | `orders` | A list of the fields below | |
    | `traders` | One `(cash, position, latency)` for all the named traders | none of those |

    | Field | Meaning | Default |
    |---|---|---|
    | `time` | Counted from the end of the warm-up | |
    | `side`, `quantity` | `Buy` or `Sell`, and the shares | |
    | `price` | Its limit | a market order |
    | `trader` | Who sends it. Each name has an account | the source `script`, which has none |
    | `stop` | It waits for a trade at this price or beyond | |
    | `shown` | The shares that an iceberg shows at a time; 0 hides it | all |
    | `policy` | `ImmediateOrCancel`, `FillOrKill` or `PostOnly` | `Rest` |
    | `lifetime` | It expires after this long | never |

    At one time, a trader's orders go as listed, and different traders go in a random order.

    ```ron
    ScriptedOrders(orders: [
        (time: 1, trader: "a", side: Sell, quantity: 9, price: 30, shown: 2),
        (time: 2, trader: "b", side: Buy, quantity: 5),
    ])
    ```
    """
    orders: Iterable[_Line] | str
    traders: _Population | str
    market: str | None
    def __init__(self, *, orders: Iterable[_Line] | str, traders: _Population | str = ..., market: str | None = ...) -> None: ...

class SmithTraders(Settings):
    r"""Buyers and sellers with given values and costs, as in Smith's (1962) experiments and the Bristol Stock Exchange.

    Each trader has one unit to buy or to sell in each period. Its *limit* is its value or its cost, and it never trades at a worse price.
    When it wakes and still has its unit, it replaces its quote. All quotes expire as a period ends, before any auction at that
    instant. They have no latency, and no `SpeedBump` may hold their quotes.

    | Setting | Meaning | Default |
    |---|---|---|
    | `values`, `costs` | The limit of each buyer, and of each seller | |
    | `strategies` | A list, which is dealt out in turn on each side. So `[Zip, Random]` gives half of each. Each run then deals the limits at random | |
    | `period` | The length of a period, from the start of the warm-up | |
    | `rate` | How often each trader wakes | 1 |

    | Strategy | Its quote |
    |---|---|
    | `Giveaway` | Its limit |
    | `Random` | Also known as ZIC. Any price from its limit to the market's lowest for a buyer, or highest for a seller |
    | `Shaver` | A tick better than its side's best quote, even if that is its own. On an empty side, the market's lowest or highest price |
    | `Zip` | A price that it learns, by Cliff's (1997) rule |

    A `Zip` trader starts 5% to 35% from its limit. On waking it goes through the trades since its last turn. It asks for more
    after each that it could have made. While it has its unit, it asks for less after each that a keener quote on its side made,
    and also unless its price beats its side's best quote. It keeps what it has learnt from period to period.

    Populations: `giveaway`, `random`, `shaver` and `zip`, each with its buyers first. `Efficiency` scores the runs.

    ```ron
    SmithTraders(values: [45, 40, 30, 20], costs: [10, 15, 25, 35], strategies: [Zip, Random], period: 20)
    ```
    """
    values: Iterable[float] | str
    costs: Iterable[float] | str
    strategies: Iterable[Literal["Giveaway", "Random", "Shaver", "Zip"]] | str
    period: float | str
    rate: float | None | str
    market: str | None
    def __init__(self, *, values: Iterable[float] | str, costs: Iterable[float] | str, strategies: Iterable[Literal["Giveaway", "Random", "Shaver", "Zip"]] | str, period: float | str, rate: float | None | str = ..., market: str | None = ...) -> None: ...

class Snipers(Settings):
    r"""Traders who race to take a quote that news has made stale, after Budish, Cramton and Shim (2015). It needs a `Fundamental`.

    A sniper wakes at each jump of the value. If a quote then offers it a gain, it sends an immediate-or-cancel order for it. It keeps
    the shares, so use `Welfare` to value them. `MarketMaker(follow_value: true)` is the maker who races to withdraw.

    | Setting | Meaning | Default |
    |---|---|---|
    | `traders` | The population, called `sniper`. It has no clock, so `rate` does nothing | one trader |
    | `threshold` | The least gain on a share, in ticks | 1 |
    | `size` | Shares in an order | 1 |

    A *race* begins when one of them sends an order on a new value, and is won if they trade on that side with someone else before the next
    race. So keep jumps rare beside the latencies. Give the traders some latency too: with none, a maker who happens to go first leaves
    no stale quote to see, and that race is not counted. Table `races`, a row for each run: `population`, `races`, `won`. Table `races_summary`: all the `races`,
    `share_won`, `std_error`, `note`.

    ```ron
    Fundamental(jumps: (rate: 0.1, size: 3)), MarketMaker(traders: (latency: 0.01), follow_value: true), Snipers(traders: (count: 3, latency: 0.01))
    ```
    """
    traders: _Population | str
    threshold: float | None | str
    size: float | None | str
    market: str | None
    def __init__(self, *, traders: _Population | str = ..., threshold: float | None | str = ..., size: float | None | str = ..., market: str | None = ...) -> None: ...

class ValueTraders(Settings):
    r"""Traders who estimate the fundamental value from noisy signals, and add any private values. It needs a `Fundamental`.

    On waking, a trader cancels its order and gets a *signal*, which is the value plus normal noise. Its *valuation* of a share is
    its forecast of the value, plus its [private value](information.md#private-values) if it has any. It then sends one limit order, and
    none that would take it past the `max_position` of its private values. Those depend on its position, so under latency
    a trader who has them first waits to hear whether its last order was filled or cancelled.

    | Setting | Meaning | Default |
    |---|---|---|
    | `traders` | The population, called `value` | one trader |
    | `signal_sd` | The standard deviation of the noise, in ticks | 0 |
    | `filter` | Whether it weighs each signal against its earlier ones, by a Kalman filter. If not, it believes the latest | `true` |
    | `horizon` | It forecasts the value at this time from the end of the warm-up, allowing for reversion | the present |
    | `size` | Shares in an order; a law is drawn for each order | 1 |
    | `shading` | The ticks of gain that it asks for; a law is drawn for each order | 0 |
    | `threshold` | It takes the opposite quote if that gives this share of the gain that it asks for | 1 |
    | `from_quote` | `(depth, aggression, bounded)`, for the second way to choose a price | |
    | `markets` | Several markets to trade in. It needs a `ConsolidatedQuote` | its own |

    There are two ways to choose a price:

    - **By shading,** as in Wah and Wellman (2016). A coin picks the side, and the price is the valuation less the shading for a
      bid, or plus it for an ask.
    - **From the quote,** as ABIDES's value agent does. It buys if its valuation is above the mid, and sells if below. With the chance
      `aggression` (0.1) its price is the opposite quote. Otherwise it is any of the `depth` (2) spreads' worth of ticks from there
      back. It never passes its valuation unless `bounded` is `false`.

    In several markets, traders take each in turn as their home. An order goes to another market if the consolidated quote shows a
    better price there than at home, and the order's own price is better still.

    `filter` and `horizon` use the law of the value, so `Fundamental` must be given a `value`. If that is a law, they allow for no reversion.

    ```ron
    Fundamental(value: 25, volatility: 0.2),
    ValueTraders(traders: (count: 30, private_values: (sd: 3, max_position: 5)), signal_sd: 1, shading: Uniform(min: 0, max: 4))
    ```
    """
    traders: _Population | str
    signal_sd: float | str
    filter: bool | str
    horizon: float | None | str
    size: float | LawSettings | str
    shading: float | LawSettings | None | str
    threshold: float | None | str
    from_quote: _FromQuote | None | str
    markets: Iterable[str] | str
    market: str | None
    def __init__(self, *, traders: _Population | str = ..., signal_sd: float | str = ..., filter: bool | str = ..., horizon: float | None | str = ..., size: float | LawSettings | str = ..., shading: float | LawSettings | None | str = ..., threshold: float | None | str = ..., from_quote: _FromQuote | None | str = ..., markets: Iterable[str] | str = ..., market: str | None = ...) -> None: ...

class ZeroIntelligence(Settings):
    r"""The double auction of Scalas, Rapallo and Radivojević: random limit and market orders, and no cancels.

    A limit buy rests uniformly on the `window` prices below the best ask, and a limit sell on those above the
    best bid. While that opposite side is empty, the range starts at the last trade's price and has
    `window + 1` prices. It is cut to the market's limits before the draw; if nothing is left, the order is
    dropped.

    | Setting | Meaning | Default |
    |---|---|---|
    | `limit_rate` | Limit orders per unit of time on each side, or `(buy: .., sell: ..)` | |
    | `market_rate` | Market orders, likewise | |
    | `window` | How many ticks from the opposite quote a limit order may rest | |
    | `limit_size`, `market_size` | Shares in an order: a number or a law | 1 |

    Sources: `limit_buy`, `limit_sell`, `market_buy`, `market_sell`.

    ```ron
    ZeroIntelligence(limit_rate: 0.3, market_rate: 1, window: 5)
    ```
    """
    limit_rate: float | Mapping[Literal["buy", "sell"], float] | str
    market_rate: float | Mapping[Literal["buy", "sell"], float] | str
    window: float | str
    limit_size: float | LawSettings | None | str
    market_size: float | LawSettings | None | str
    market: str | None
    def __init__(self, *, limit_rate: float | Mapping[Literal["buy", "sell"], float] | str, market_rate: float | Mapping[Literal["buy", "sell"], float] | str, window: float | str, limit_size: float | LawSettings | None | str = ..., market_size: float | LawSettings | None | str = ..., market: str | None = ...) -> None: ...

class Hawkes(Settings):
    r"""Lets the firings of some sources raise the rates of others, or their own.

    | Setting | Meaning |
    |---|---|
    | `kernels` | A list of `(from, to, branching, decay)`. Each firing of `from`, idle or not, adds branching x decay x exp(-decay t) to the rate of `to`. Several kernels on one pair add up |

    A source's own rate is its base rate, and may follow the book. If its clock is not Poisson, as under `Renewal` or
    `TimeOfDay`, that clock goes on and the excited firings come on top. Runs start with no history. The matrix B of
    branching ratios must have a spectral radius below 1. A population counts as one source.

    Rows in `comparison`: `rate_<source>`, the long-run firings per unit of time, (I - B)^-1 times the base rates.

    ```ron
    Hawkes(kernels: [(from: "market_buy", to: "limit_sell", branching: 0.4, decay: 2)])
    ```
    """
    kernels: Iterable[_Kernel] | str
    market: str | None
    def __init__(self, *, kernels: Iterable[_Kernel] | str, market: str | None = ...) -> None: ...

class Renewal(Settings):
    r"""Gives each named source a clock of its own, with independent waits from any law (G/G/1).

    | Setting | Meaning | Default |
    |---|---|---|
    | `sources` | Whose clocks to replace. Each trader of a population gets its own | all in the market |
    | `wait` | The law of the waits | |
    | `stationary` | Start in the middle of a wait, as if the clock had always run. The law needs a mean | `false` |

    A law with no `scale` is scaled to the mean wait that it replaces, so rho stays as it was; a law with no
    mean takes that wait as its scale. Where a rate follows the book, waits count in integrated rate, and a
    `scale` is refused. A market-order clock keeps running while there is nothing to take.

    ```ron
    Renewal(sources: ["limit_buy", "limit_sell"], wait: Weibull(shape: 0.5))
    ```
    """
    sources: Iterable[str] | None | str
    wait: float | LawSettings | str
    stationary: bool | str
    market: str | None
    def __init__(self, *, sources: Iterable[str] | None | str = ..., wait: float | LawSettings | str, stationary: bool | str = ..., market: str | None = ...) -> None: ...

class SemiMarkov(Settings):
    r"""One clock for the whole market, with waits from any law. Events keep the order that they had.

    | Setting | Meaning | Default |
    |---|---|---|
    | `wait` | The law of the wait between firings, idle ones included | |
    | `after` | Another law for the wait after a given source fires: `{"market_buy": Gamma(shape: 4)}` | `{}` |
    | `next` | Who fires after a given source, by weight: `{"limit_buy": {"market_sell": 3, "limit_buy": 1}}` | by the sources' rates |

    With `after` and `next` it is a full Markov renewal process. A law with no `scale` is scaled to a mean wait
    of 1 / (the total rate at its start); a law with no mean takes that as its scale. When a trader enters or leaves,
    what remains of such a wait is scaled to the new total rate. `next` may name only
    sources with a constant rate, and it replaces those rates' proportions.

    ```ron
    SemiMarkov(wait: MittagLeffler(beta: 0.7))
    ```
    """
    wait: float | LawSettings | str
    after: Mapping[str, float | LawSettings] | str
    next: Mapping[str, Mapping[str, float]] | str
    market: str | None
    def __init__(self, *, wait: float | LawSettings | str, after: Mapping[str, float | LawSettings] | str = ..., next: Mapping[str, Mapping[str, float]] | str = ..., market: str | None = ...) -> None: ...

class TimeOfDay(Settings):
    r"""Makes clocks run faster or slower, by a factor that steps with the time. It is exact at the breaks.

    | Setting | Meaning | Default |
    |---|---|---|
    | `sources` | Whose clocks | all in the market |
    | `times` | When each factor takes effect: rising, and starting with 0 | |
    | `factors` | One for each time; zero closes the sources | |
    | `period` | The length of a day, after which the pattern repeats | the last factor holds for ever |

    A Poisson rate is multiplied by the factor. Under `Renewal` or `SemiMarkov`, waits pass that much faster, and one
    that is under way at closing goes on at opening. Under `Hawkes` the factor multiplies the base rate; excitation decays
    in real time, and fires nothing while the factor is 0. Under `SemiMarkov` it must apply to all sources.

    It does not move set times, such as `LargeOrder`'s, answers to fills, wake-ups by `wake_on` or `wake_at`, or traders
    whose clock is in another market, and warns where those escape it. Times count from the start of the warm-up, so make a warm-up a whole number of periods.

    ```ron
    TimeOfDay(times: [0, 30, 360], factors: [3, 1, 2], period: 390)
    ```
    """
    sources: Iterable[str] | None | str
    times: Iterable[float] | str
    factors: Iterable[float] | str
    period: float | None | str
    market: str | None
    def __init__(self, *, sources: Iterable[str] | None | str = ..., times: Iterable[float] | str, factors: Iterable[float] | str, period: float | None | str = ..., market: str | None = ...) -> None: ...

class Auctions(Settings):
    r"""Holds calls at set times, or batch auctions. Orders gather, and then trade at one price.

    | Setting | Meaning | Default |
    |---|---|---|
    | `calls` | `[(from: 0, to: 30)]`, in order, and counted from the end of the warm-up. Between them matching is continuous | |
    | `period` | The length of a day, after which the calls repeat, in the warm-up too | once only |
    | `every` | In place of those: batch auctions at this interval, with no continuous trading | |

    An order that arrives at `from` is in the call, and one at `to` comes after its auction.

    Table `auctions`, a row for each call's end: `time`, `price` (missing if nothing crossed), `quantity`, `surplus`
    (shares bid less shares offered at that price), `duration`. With `calls`, table `auctions_summary`: `volume_share`
    (of all shares traded), `std_error`, `note`.

    ```ron
    Auctions(calls: [(from: 0, to: 10), (from: 90, to: 100)], period: 100)
    ```
    """
    calls: Iterable[_Call] | str
    period: float | None | str
    every: float | None | str
    market: str | None
    def __init__(self, *, calls: Iterable[_Call] | str = ..., period: float | None | str = ..., every: float | None | str = ..., market: str | None = ...) -> None: ...

class CircuitBreaker(Settings):
    r"""Halts trading when an order would trade too far from recent prices, and reopens with an auction.

    | Setting | Meaning |
    |---|---|
    | `band` | How far a trade may be from the reference, as a share of it: 0.05 is 5% |
    | `lookback` | The reference is the mean price of the trades in this much time, each counted once; without any, the last price |
    | `pause` | How long the call lasts |

    The order trades up to the band, by the reference at its arrival, and the rest of it joins the call. A fill-or-kill
    order that the band would stop is rejected, with no halt. Auctions are not bound, and the reference is not reset, so
    after a large move one halt may follow another. Where a halt overlaps a call of `Auctions`, there is one auction, at
    the later end.

    Table `halts`: `start` (below 0 for a halt that outlasts the warm-up), `end` (which may lie past the stop), `reference`.
    The auctions are in table `auctions`.

    ```ron
    CircuitBreaker(band: 0.05, lookback: 20, pause: 5)
    ```
    """
    band: float | str
    lookback: float | str
    pause: float | str
    market: str | None
    def __init__(self, *, band: float | str, lookback: float | str, pause: float | str, market: str | None = ...) -> None: ...

class Fees(Settings):
    r"""Charges both parties of each trade.

    | Setting | Meaning | Default |
    |---|---|---|
    | `maker` | Ticks a share for the resting order, or the earlier one in an auction; negative for a rebate | 0 |
    | `taker` | Ticks a share for the other | 0 |
    | `maker_share`, `taker_share` | The same as a share of the trade's value, which is its shares times its price without the sign. One basis point is `1e-4` | 0 |
    | `minimum` | The least that a party pays for a trade, in ticks | 0 |

    A party's fee is the sum of its two parts. If that is negative it is a rebate, and stays as it is. Otherwise it is raised
    to the `minimum`, even from zero. An order that meets three others makes three trades, and pays the minimum for each.

    Fees are not rounded, so they are kept beside the cash. `Accounts` lists them, and profit and wealth are net of them.
    The shipped traders do not change their prices for them. In a replay the tick is the file's, whatever the unit of its prices.

    ```ron
    Fees(maker: -0.2, taker_share: 5e-4, minimum: 1)
    ```
    """
    maker: float | str
    taker: float | str
    maker_share: float | str
    taker_share: float | str
    minimum: float | str
    market: str | None
    def __init__(self, *, maker: float | str = ..., taker: float | str = ..., maker_share: float | str = ..., taker_share: float | str = ..., minimum: float | str = ..., market: str | None = ...) -> None: ...

class Margin(Settings):
    r"""Sells out a trader whose position outgrows its wealth.

    | Setting | Meaning | Default |
    |---|---|---|
    | `leverage` | A position, long or short, may be worth this many times the wealth | |
    | `every` | The time between checks, from the start of the warm-up | |
    | `populations` | Whom it checks | all traders |
    | `across_markets` | Whether a trader in several markets has one wealth for all of them | `false` |
    | `bankrupt` | What becomes of a trader whose wealth is zero or less: `Stay` or `Retire` | `Stay` |

    Wealth is the cash, less fees, plus the position at the last price, all in this one market. Traders start with no cash
    unless their `traders` has some. A trader over the limit has its orders cancelled, and the broker sends a market order
    for the excess.

    The broker acts at the market. Latency and speed bumps do not delay it, and the trader can neither see nor cancel its order.
    Those who are over the limit at a check are sold in a random order. Each sale is sized at its own moment, after the sales before it,
    so it never takes a position past zero. In a call the order waits, and is sent anew only if the excess changes. The
    trader's own orders that are still on their way arrive as usual, and it may send more. In an auction those can
    trade with the forced order, as any two orders of one owner can.

    With `across_markets`, wealth is summed over the trader's markets, and so is the worth of its positions: a long and a
    short one add up, and do not cancel. A trader over the limit loses the same share of each position, in all its markets,
    even those that `market` does not name.

    With `bankrupt: Retire`, a trader with no wealth is bankrupt for good. Its clock stops, and its positions are sold in all
    its markets, even without `across_markets`. It leaves, with the reason `bankrupt`, as soon as it holds no shares. If a book
    is too thin or in a call, that waits for a later check, and news and `wake_at` still give it turns. One who has no
    shares to sell gets no margin call.

    Table `margin_calls` has a row for each forced order, filled or not: `time`, `trader`, `population`, and the `position`, `wealth`,
    `price` and excess `quantity` as it is sent. Table `margin`, a row for each run: how many `traders` were called. Table `margin_summary`: their mean, with
    `std_error` once 30 runs have a call.

    ```ron
    Margin(leverage: 4, every: 1)
    ```
    """
    leverage: float | str
    every: float | str
    populations: Iterable[str] | None | str
    across_markets: bool | str
    bankrupt: Literal["Stay", "Retire"] | str
    market: str | None
    def __init__(self, *, leverage: float | str, every: float | str, populations: Iterable[str] | None | str = ..., across_markets: bool | str = ..., bankrupt: Literal["Stay", "Retire"] | str = ..., market: str | None = ...) -> None: ...

class ProRata(Settings):
    r"""Divides a trade among the orders at a price by their sizes, in auctions too.

    Each order gets its share, rounded down, and the rest goes by time. So orders of one share go by time alone. An
    iceberg counts with what it shows, hidden orders share what is left after all that is shown, and market orders in a
    call go by time. Each trade takes time in proportion to the orders at its price.

    A trade meets the whole queue. So under the market's `self_trades: CancelResting`, all of the sender's own orders in it
    are cancelled. Under `CancelIncoming`, the orders ahead of its first own one share the trade, and the rest of the incoming
    order is cancelled.

    ```ron
    ProRata()
    ```
    """
    market: str | None
    def __init__(self, *, market: str | None = ...) -> None: ...

class Selection(Settings):
    r"""Lets traders change strategy, so that populations grow by imitation and by profit.

    At each *revision*, one trader is picked at random from all these populations. With the chance `mutation` it joins any of them
    at random, which may be its own. Otherwise it joins one with the weight n exp(`intensity` x p). Here n is that population's
    members other than the trader itself, and p is its mean profit over the last `memory` of time.

    | Setting | Meaning | Default |
    |---|---|---|
    | `populations` | Two or more names. One may start with `count: 0` | |
    | `rate` | The Poisson rate of revisions, for all their traders together | |
    | `intensity` | How much a tick of profit counts. At 0 traders only imitate | 0 |
    | `mutation` | A chance | 0 |
    | `memory` | A time | 100 |

    Profit is the gain in wealth at the last price, less fees, and so includes what the shares that are held have gained. Each
    moment's gain is shared among those who were members then. Latency does not delay it. It is not the surplus that `Welfare`
    reports: a trader who knows the value gains here only as the price moves its way.

    A trader who changes population leaves, with the `reason` `selection` in `lives`. A newcomer enters the other population with its
    cash and shares, and draws all else anew. `Census` counts the populations through time. Revisions are events of the source
    `selection`, and go on in the warm-up. Traders who are controlled, take no newcomers or trade in several markets are refused.

    Table `selection`, for each run: each `population`, and its `members` at the end. Table `selection_law`: the `share` of runs in which a
    `population` ends with so many `members`, and its `std_error`. `theory` is the beta-binomial law of Kirman (1993). It is given if
    `intensity` is 0, nobody else comes or goes, and the run stops at a time by which each trader has had five mutations on average.

    ```ron
    NoiseTraders(traders: (name: "near", count: 5), window: 2), NoiseTraders(traders: (name: "far", count: 5), window: 9),
    Selection(populations: ["near", "far"], rate: 1, intensity: 0.1, mutation: 0.05)
    ```
    """
    populations: Iterable[str] | str
    rate: float | str
    intensity: float | str
    mutation: float | str
    memory: float | None | str
    market: str | None
    def __init__(self, *, populations: Iterable[str] | str, rate: float | str, intensity: float | str = ..., mutation: float | str = ..., memory: float | None | str = ..., market: str | None = ...) -> None: ...

class SpeedBump(Settings):
    r"""Holds requests for a fixed time before they reach the book.

    | Setting | Meaning | Default |
    |---|---|---|
    | `delay` | For how long | |
    | `orders` | `All` requests, cancels too; or `Taking`: only the orders that would trade at once | `Taking` |

    With `Taking`, a maker has `delay` more time to withdraw a stale quote. An order is judged once, as it arrives, and is not
    held again. A stop that is set off is not held. Requests that are held keep their order, and a cancel of an order that
    is held waits behind it. The table `orders` has each request at the time of its release.

    A broker's orders pass at once. So do those of `Replay`, `EventChain` and `QueueReactive`, whose times are those at the book.

    ```ron
    SpeedBump(delay: 0.35, orders: Taking)
    ```
    """
    delay: float | str
    orders: Literal["All", "Taking"] | str
    market: str | None
    def __init__(self, *, delay: float | str, orders: Literal["All", "Taking"] | str = ..., market: str | None = ...) -> None: ...

class Accounts(Settings):
    r"""What each trader gained and lost in each run.

    Table `accounts`: `trader`, `population`, `cash_change` (in ticks, or a replay's units), `position_change`, `trades`, `profit` (the two
    changes, with shares at the last price, less fees), `wealth_change`, which adds what the shares held at time 0 have
    gained, `fees` paid, and `volume`, which is the shares that it bought and sold. Sources and the opening book have rows too, and hold nothing at time 0. So over a market each
    of the two changes sums to zero, and so do `profit` and `fees` together. These are the market's own books, which latency
    does not delay. A sum that would overflow 64 bits fails the run. Runs that an earlier version stored may lack the last three columns.

    A newcomer's changes count from its entry. A trader who leaves after time 0 keeps its row and its holdings, which are
    valued at the run's last price like any others. A deposit is part of no change. A trader that `Selection` moves
    hands its holdings on, so its `wealth_change` stops there, and they count in the newcomer's position alone.

    Table `accounts_summary`, a row for each population of traders: `runs`, and the means over them of its traders' total `profit`,
    `position` at the end, `absolute_position` and `volume`, each with its error, as in `profit_std_error`, and a `note`. Changes count
    from the end of the warm-up, and a position is all that is held, by leavers too.

    ```ron
    Accounts()
    ```
    """
    market: str | None
    def __init__(self, *, market: str | None = ...) -> None: ...

class Bars(Settings):
    r"""Open, high, low, close and volume of the trades in each interval.

    | Setting | Meaning |
    |---|---|
    | `every` | The length of a bar. It covers its `time` up to, but not including, the next bar's |

    Table `bars`: `time`, `open`, `high`, `low`, `close`, `volume`, `trades`, `mean_price` (by volume). An interval
    without trades has no row.

    ```ron
    Bars(every: 60)
    ```
    """
    every: float | str
    market: str | None
    def __init__(self, *, every: float | str, market: str | None = ...) -> None: ...

class Census(Settings):
    r"""How many traders each population has through time, and when each trader entered and left.

    | Setting | Meaning | Default |
    |---|---|---|
    | `every` | The time between counts | |
    | `lives` | Whether to write the table `lives`, which takes memory for every trader's name | `true` |

    Table `census`, at times 0, `every`, 2 `every` and so on: `time`, `population`, and the `traders` present.

    Table `lives`, a row for each trader who was present at or after time 0: `trader`, `population`, `entered`, `left` and
    `reason`. `entered` is below 0 for one who entered in the warm-up. The last two are missing for one who stayed to the end.
    The reason is `lifetime`, `retired`, `bankrupt`, or a plugin's own. A trader in several markets has rows in each.

    The mean of `left - entered` is less than the mean lifetime, since the longest lives are those that the end cuts short.

    Table `census_summary`, pooled: `population`, `time`, `runs`, and the mean of `traders` over them, with `std_error`
    and a `note`. It has up to 101 of the times: spread up to the stop time if there is one, and else the first.

    ```ron
    Census(every: 10)
    ```
    """
    every: float | str
    lives: bool | None | str
    market: str | None
    def __init__(self, *, every: float | str, lives: bool | None | str = ..., market: str | None = ...) -> None: ...

class Depth(Settings):
    r"""The best levels of the book, at regular times.

    | Setting | Meaning | Default |
    |---|---|---|
    | `every` | A time step | |
    | `levels` | How many occupied prices of each side, up to 10,000 | 10 |

    Table `depth`: `time`, `side`, `level` (from 1), `price`, `quantity`, `orders`. Table `depth_profile`, pooled:
    `side`, `level`, `mean_quantity` (counting zero where the side had no such level), `mean_distance` (ticks behind
    the side's best price, where it had).

    The report draws the first run's book as a heat map, for up to 400 samples, with any trades, calls and halts that are
    recorded.

    ```ron
    Depth(every: 10, levels: 5)
    ```
    """
    every: float | str
    levels: float | None | str
    market: str | None
    def __init__(self, *, every: float | str, levels: float | None | str = ..., market: str | None = ...) -> None: ...

class Drawdown(Settings):
    r"""The largest fall of the price in each run, from any trade to a later one.

    The last price at time 0 counts as the first trade. Table `drawdown`, a row for each run: the `drawdown` in ticks, and the `lowest` and
    `highest` prices. Table `drawdown_summary`: the mean `drawdown`, `std_error`, `note`.

    ```ron
    Drawdown()
    ```
    """
    market: str | None
    def __init__(self, *, market: str | None = ...) -> None: ...

class Efficiency(Settings):
    r"""The share of the greatest possible surplus that `GodeSunder`'s or `SmithTraders`' traders won, and how near their prices came to the equilibrium.

    The *equilibrium price* is the middle of the prices at which supply meets demand. Smith's *alpha* is the root mean square of the
    trades' distances from it, as a percentage of it. A run or a period without trades has no alpha, and is left out of that mean.

    | Table | Rows | Columns |
    |---|---|---|
    | `efficiency` | Each run | `efficiency`, `surplus`, `trades`, `losing_trades` (in which a party paid more than its value or took less than its cost), `alpha` |
    | `efficiency_summary` | One | `mean`, `std_error`, `mean_trades`, `losing_trades`, `note`, `alpha`, `alpha_std_error`, `equilibrium_price` |
    | `efficiency_periods` | Each of the first 100 periods | `period`, from 1; the mean `trades`, `mean_price` and `alpha`; `alpha_std_error` |
    | `efficiency_shares` | Each population | `population`, its number of `traders`, their `share` of the surplus that was won, `std_error` |

    It refuses a warm-up, and other traders in the market. Fees count as a transfer, and a forced sale gives up the trader's latest unit. Unconstrained traders can destroy surplus, and so
    score below zero.

    ```ron
    Efficiency()
    ```
    """
    market: str | None
    def __init__(self, *, market: str | None = ...) -> None: ...

class FirstPassage(Settings):
    r"""Ends each run when the price first reaches a barrier, and records the time T that this took.

    | Setting | Meaning | Default |
    |---|---|---|
    | `lower`, `upper` | The barriers. Reached means at or beyond | the market's limits |
    | `of` | `Trade`, or `Mid` (not rounded, and absent while a side is empty or the book crosses) | `Trade` |

    Table `first_passage`, a row for each run: `time`, `trades`, `barrier` (`lower` or `upper`). A run that ends
    for another reason is *censored*: it has no `barrier`, and its `time` is a lower bound.

    Table `first_passage_summary`: `count` (all runs), `censored`, `median`, `mean_log` and `sd_log` (the normal
    fit to ln T), `mean`, `std_error`, `sd`, `upper_share` (of the uncensored runs), `mean_log_std_error`,
    `skewness_log`, `normal_distance` (Kolmogorov-Smirnov, of ln T from its fit), `quantile_05`, `quantile_25`,
    `quantile_75`, `quantile_95`, `tail_index` (Hill's, from the largest √count times), and `caution`.

    Table `first_passage_histogram`, unless runs are censored: `log_time` (a bin's middle), `density`, `normal`.

    Table `first_passage_survival`: `time`, `probability` of T <= time, `lower`, `upper` and `passages`. The 95% interval is
    for that one time, and holds for few passages or none (Wilson's, with a continuity correction). With censored runs,
    `first_passage_probability` repeats the last row. A stop by trades, events or a
    limit depends on the path, so the curve ends at the first run that stopped so.

    `caution` repeats the warnings of censored runs, heavy tails and times of 0. With censored runs the means are lower bounds with no errors, and quantiles that
    censoring hides are missing. Where the clocks leave T without a mean or a variance, those columns are
    missing; use the quantiles and ln T. Runs that start at or beyond a barrier are counted in a warning.

    ```ron
    FirstPassage(lower: 20, upper: 30)
    ```
    """
    lower: float | None | str
    upper: float | None | str
    of: Literal["Trade", "Mid"] | str
    market: str | None
    def __init__(self, *, lower: float | None | str = ..., upper: float | None | str = ..., of: Literal["Trade", "Mid"] | str = ..., market: str | None = ...) -> None: ...

class Orders(Settings):
    r"""Records everything that happens to every order.

    Table `orders`: `time`, `source` (the order's sender), `order` (its id), `action`, `side`, `price` (the
    limit, or a fill's price; missing for a market order), `quantity` (the shares that the action concerns).

    | `action` | Meaning |
    |---|---|
    | `open` | It was resting at time 0, from the opening book or the warm-up |
    | `submit` | It reached the market |
    | `fill` | It traded; the resting order's row comes first |
    | `reduce` | Some of it was withdrawn, and the rest keeps its place |
    | `cancel` | All that remained was withdrawn, or could not rest |
    | `expire` | All that remained reached its expiry |
    | `reject` | It was refused: a price outside the market, no shares, a policy that could not be met, or a rule |
    | `miss` | A cancel, reduce or replace came when it no longer rested, and did nothing |
    | `stop`, `trigger` | It waits for a trade at its stop price; that trade came |
    | `hide`, `refill` | These shares rest unseen; these shares of an iceberg came into view |
    | `call` | It joined a call |

    The last five change no count of shares. A market order that finds nothing outside a call leaves no row.

    ```ron
    Orders()
    ```
    """
    market: str | None
    def __init__(self, *, market: str | None = ...) -> None: ...

class Positions(Settings):
    r"""Each present trader's shares, cash and wealth at regular times.

    Table `positions`, at times 0, `every`, 2 `every` and so on: `time`, `trader`, `population`, `position`, `cash` (in
    ticks) and `wealth` (the cash less fees, and the position at the last price). These are the market's own books, which latency
    does not delay. A plain source has no account, and so no rows.

    Table `positions_summary`, pooled: `population`, `time`, `runs`, and the means over them of its traders' total
    `position` and `wealth_change` since time 0, with `position_std_error`, `wealth_change_std_error` and a `note`. It has up to 101 of the times:
    spread up to the stop time if there is one, and else the first. The totals keep the holdings of those who have left since time 0,
    and neither a deposit nor what a newcomer brings is a change in wealth.

    The rows for time 0 come after all that happens at that instant. So a trade or an exit at exactly time 0 is no change
    here, though `Accounts` counts it.

    ```ron
    Positions(every: 10)
    ```
    """
    every: float | str
    market: str | None
    def __init__(self, *, every: float | str, market: str | None = ...) -> None: ...

class PriceDistribution(Settings):
    r"""The share of trades and of time at each price, pooled over replicates.

    Table `price_distribution`: `price`, `trade_share`, `time_share` (for which it was the last price),
    `trade_share_std_error`, `time_share_std_error`. A market with over 10,000 prices lists only those visited.

    The standard errors are for long-run values. They are missing, with a warning, if the runs have not settled or are too
    short to show that, and without one for a price that few runs visit.

    ```ron
    PriceDistribution()
    ```
    """
    market: str | None
    def __init__(self, *, market: str | None = ...) -> None: ...

class Quotes(Settings):
    r"""Records the best bid and ask, at each change or at regular times.

    | Setting | Meaning | Default |
    |---|---|---|
    | `every` | A time step. A row holds the state after the last event at or before its time | at time 0, and at each change of any column |

    Table `quotes`: `time`, `bid`, `ask` (missing for an empty side), `bid_quantity`, `ask_quantity` (shares at
    those prices), `bid_depth`, `ask_depth` (shares on the whole side), `last_price`.

    ```ron
    Quotes(every: 10)
    ```
    """
    every: float | None | str
    market: str | None
    def __init__(self, *, every: float | None | str = ..., market: str | None = ...) -> None: ...

class SourceCounts(Settings):
    r"""Counts how often each source fired in each run.

    Table `source_counts`: `source`, `events`, `idle`. A market order that finds nothing is idle, and every
    other firing is an event. `idle` is missing where the engine skipped idle orders. A population of traders
    has one row.

    ```ron
    SourceCounts()
    ```
    """
    market: str | None
    def __init__(self, *, market: str | None = ...) -> None: ...

class StylisedFacts(Settings):
    r"""Returns, their tail and memory, the memory of trade signs, the spread, and the price's response to trades.

    | Setting | Meaning | Default |
    |---|---|---|
    | `every` | The time step of returns | |
    | `of` | Returns of the `Mid`, or of the last `Trade` price. A return that lacks a mid at either end is left out | `Mid` |
    | `lags` | The longest lag, up to 10,000 | 50 |
    | `tick` | Units of price in a tick, for data in other units | 1 |

    Returns are differences of log prices, so prices must be above zero. Visible trades with one time, side and
    sender count as one market order, with sign +1 for a buy. Everything is pooled over replicates, and no pair
    spans two runs. An auction's trades are no market orders, and a crossed book has no mid or spread.

    Table `stylised_facts`: `returns` (their number), `return_sd`, `return_skewness`, `return_kurtosis` (3 for a
    normal law), `tail_index` (Hill's, from about the largest 5% of absolute returns), `mean_spread` (ticks, over the
    time with two sides), `two_sided_share`, `mean_best_quantity`, `market_orders`, `mean_wait`, `wait_variation`
    (standard deviation over mean; 1 for Poisson), `return_mean`, `every`, `of`, `note`.

    There is no `tail_index` where whole ticks could move it by a tenth. Where the ends of runs cut off over 1% of the
    time, `mean_wait` is the time per market order; over 10%, `wait_variation` is missing too.

    Table `lag_profile`: `lag`, and the autocorrelations `returns`, `absolute_returns` and `trade_signs`;
    `return_noise` and `sign_noise`, their standard errors if there were no dependence; `response`, the mean of an
    order's sign times the mid's move in ticks, from just before it to just before the order `lag` later.

    Table `distributions`: `quantity` (`spread`, `best_quantity`, `wait` or `absolute_return`), `value`, `share`, and
    `survival` (the share at or above `value`). Values are rounded down to five binary digits.

    ```ron
    StylisedFacts(every: 10, lags: 20)
    ```
    """
    every: float | str
    of: Literal["Mid", "Trade"] | str
    lags: float | None | str
    tick: float | None | str
    market: str | None
    def __init__(self, *, every: float | str, of: Literal["Mid", "Trade"] | str = ..., lags: float | None | str = ..., tick: float | None | str = ..., market: str | None = ...) -> None: ...

class Trades(Settings):
    r"""Records every trade.

    Table `trades`: `time`, `price`, `quantity`, `aggressor` (`buy` or `sell`: the incoming order's side),
    `buyer`, `seller`, `hidden` (the resting order was a hidden one), `auction` (made at the end of a call, where the
    later order counts as the incoming one).

    ```ron
    Trades()
    ```
    """
    market: str | None
    def __init__(self, *, market: str | None = ...) -> None: ...

class Welfare(Settings):
    r"""What each trader gained in each run, with shares at their true value. It needs a `Fundamental`.

    A party's *surplus* is the cash that it gained less its fees, the shares that it gained at the final fundamental value, and the
    [private values](information.md#private-values) that it gained. Sources and the opening book have rows too, so over a market
    the surplus sums to the private values gained, less the fees. Gains count from time 0 or a newcomer's entry. Shares that were held
    before then count for nothing, and a leaver's are valued at the end like any others. A trader in several markets has a row in
    each, and its private values are in that of its plugin's `market`.

    | Table | Rows | Columns |
    |---|---|---|
    | `welfare` | Each trader and source, in each run | `trader`, `population`, `surplus`, and the `private_value` that is part of it |
    | `welfare_runs` | Each population and source, in each run | `population`, `surplus` |
    | `welfare_summary` | Each population and source | `population`, `runs`, the mean `surplus`, `std_error`, the standard deviation `sd` between runs, `note` |
    | `welfare_total` | The same over all the markets that it observes, and one row for `everyone` | The same. With several markets, `market` is `all` |

    For `paired` points, `paired_differences` has `surplus`, which is everyone's, and each population's as in `surplus of noise`.
    Both are over all markets. If the fundamental's tails are so heavy that its variance is infinite, the errors are left out.

    ```ron
    Welfare()
    ```
    """
    market: str | None
    def __init__(self, *, market: str | None = ...) -> None: ...

class FiniteTraffic(Settings):
    r"""The exact theory of `ZeroIntelligence` with at most `max_orders` resting orders, set beside the runs.

    A state is the last price with all resting orders, and a limit order is turned away while the book is at
    the cap. The simulation itself has no cap. It has the assumptions of `LowTraffic`, and compares the same
    quantities, except for the distribution function of T.

    | Setting | Meaning | Default |
    |---|---|---|
    | `max_orders` | The cap. States grow fast with it: 2 is cheap, and 4 is out of reach for 40 prices | |
    | `max_states` | A larger chain is refused before the run. Each state takes about 300 bytes | 1,000,000 |

    | Table | Columns |
    |---|---|
    | `finite_traffic_prices` | `price`, `probability` (per trade), `time_probability` (missing if waits depend on the event before) |
    | `finite_traffic_passage` | `mean`, `sd`, `upper_probability` |
    | `finite_traffic_chain` | `states`, `cap_share` (of limit orders that are turned away) |

    ```ron
    FiniteTraffic(max_orders: 2)
    ```
    """
    max_orders: float | str
    max_states: float | None | str
    market: str | None
    def __init__(self, *, max_orders: float | str, max_states: float | None | str = ..., market: str | None = ...) -> None: ...

class LowTraffic(Settings):
    r"""The exact theory of `ZeroIntelligence` as rho goes to 0, set beside the runs.

    It reads the model from the scenario. With `FirstPassage` it compares T, and with `PriceDistribution` the
    prices. Where its assumptions fail it says why, and gives no number. Under `SemiMarkov` it gives what
    still holds: prices, exit probabilities, the moments of T that exist and, for `MittagLeffler`, of ln T.

    | Setting | Meaning | Default |
    |---|---|---|
    | `times` | More times at which to give P(T <= t) | `[]` |

    | Table | Columns |
    |---|---|
    | `low_traffic_transitions` | `from`, `to`, `probability`: the matrix's non-zero entries, if under 100,000 |
    | `low_traffic_prices` | `price`, `probability`, and the runs' `simulated`, `std_error`, `relative_error` |
    | `low_traffic_passage` | `mean`, `sd`, `upper_probability`, `median` |
    | `low_traffic_passage_law` | `time`, `probability` of T <= time, `gamma_mixture`, `simulated`; at the quantiles 0.001, 0.01, 0.02 .. 0.99, 0.999, at the runs' own in the upper tail, and at `times` |
    | `low_traffic_survival` | `time`, `probability`, and the runs' `simulated`, `lower`, `upper`; at the times of `first_passage_survival` |
    | `low_traffic_random_walk` | `steps`, `probability`: the paper's formula for the number of price changes, up to 10,000 |

    Where runs are censored, `comparison` has `passage_probability`, P(T <= t) at the last time that they show.
    The Gamma mixture and the random walk need window 1, equal sides, and a start midway between the barriers.

    ```ron
    LowTraffic(times: [250, 1000])
    ```
    """
    times: Iterable[float] | str
    market: str | None
    def __init__(self, *, times: Iterable[float] | str = ..., market: str | None = ...) -> None: ...

class QueueTheory(Settings):
    r"""The M/M/1 or GI/M/1 law of each side's depth under `ZeroIntelligence`, set beside the runs.

    Limit orders may be on a `Renewal` clock, and market orders must be Poisson. An arriving order finds k
    resting with probability (1 - s) s^k, where s = A(mu (1 - s)) and A is the wait's Laplace transform. Over
    time the mean depth is rho / (1 - s).

    Rows in `comparison`: `mean_bid_depth` and `bid_arrivals_finding_orders` (which is s), and the same for asks.
    They are long-run values, so use a warm-up; the `note` says if the runs are too short, or the waits have no variance. Orders dropped at the price limits lower the depth, and the
    `note` says so where that happened: use a wide range of prices.

    ```ron
    QueueTheory()
    ```
    """
    market: str | None
    def __init__(self, *, market: str | None = ...) -> None: ...

class Splitting(Settings):
    r"""The chance of a rare passage, by adaptive multilevel splitting. It needs `FirstPassage`.

    It is the chance that the `target` barrier is reached before the other one, and before the scenario's `stop`. Each
    replicate is one unbiased estimate: particles that fall behind are replaced by forks of those ahead. Those paths are
    not ordinary runs, so no other plugin's table gets rows, and a warning names each other observer.

    | Setting | Meaning | Default |
    |---|---|---|
    | `target` | `Upper` or `Lower` | |
    | `particles` | Simulations in each replicate. Each has its own warm-up, and takes 100 kB or more | 1,000 |

    Table `splitting`, a row for each replicate: `probability`, `lineages` (how many of its first particles the estimate
    rests on, in effect) and `levels`. Table `splitting_summary`: the mean `probability`, `std_error`, `replicates`,
    `lineages` in all, and `caution`, which repeats any warning. Use 8 replicates or more. With under 15 lineages there is
    no error. The row in `runs` adds up all the particles' paths.

    ```ron
    Splitting(target: Upper, particles: 100)
    ```
    """
    target: Literal["Upper", "Lower"] | str
    particles: float | None | str
    market: str | None
    def __init__(self, *, target: Literal["Upper", "Lower"] | str, particles: float | None | str = ..., market: str | None = ...) -> None: ...

class TrafficSeries(Settings):
    r"""Mean T of `ZeroIntelligence` at moderate traffic, as a series in rho whose first term is `LowTraffic`'s.

    It has the assumptions of `LowTraffic`, and takes unequal sides, any barriers and any start. Then rho is the greater of
    the two loads, and both limit rates scale with it. It gives no number at a load over 0.6, or where its error estimate is
    over 15%. A case that would take over about a minute is refused before the run.

    | Setting | Meaning | Default |
    |---|---|---|
    | `terms` | How many, up to 8. The work grows as the prices times (2 window)^terms, and is that of 3 at least | 4 |

    | Table | Columns |
    |---|---|
    | `traffic_series_passage` | `mean`, `error_estimate` (in time), `upper_probability`, `upper_error_estimate`, `load` |
    | `traffic_series_terms` | `power` of rho, from -1; its `coefficient` in mean T on Poisson clocks; and `upper_coefficient`, that of the next power in the chance of leaving upwards |

    ```ron
    TrafficSeries(terms: 3)
    ```
    """
    terms: float | None | str
    market: str | None
    def __init__(self, *, terms: float | None | str = ..., market: str | None = ...) -> None: ...

class Plot(Settings):
    r"""A figure of any table, which leads the report.

    It has one panel, with all the points of the sweep. A column is named as in the DataFrame, so a swept name will do.

    | Setting | Meaning | Default |
    |---|---|---|
    | `table`, `x`, `y` | The table, and a column for each axis. `x` may be text | |
    | `by` | A column, each of whose values gets a series | |
    | `error` | A column of standard errors | |
    | `theory` | A column to draw as a line beside `y` | |
    | `only` | The rows to draw, as in `{"population": "maker"}` | all |
    | `log` | The axes that are logarithmic: `["x", "y"]` | none |
    | `mark` | `Points`, `Line`, `Steps` or `Bars` | `Points` with `error`, `theory` or `reference`; otherwise `Line` |
    | `title`, `x_label`, `y_label` | Text | from the columns |
    | `reference` | Known values to draw beside the runs: `[(x: 1, y: 6.5, by: "a")]`, where `by` may be left out | |
    | `reference_label` | What the legend calls those | `reference` |

    Markets, and axes of the sweep that neither `x` nor `by` follows, also get series of their own, up to eight series in all. Of a table
    that has many rows for each run, such as `trades`, it shows the first replicate. It takes no means: rows of one series that share
    an `x` are drawn as points, so use a summary table for a mean. Several plots go in the order in which the scenario's description names their titles.
    References are kept in the table `plot_references`, and do not change with the scenario's settings.

    ```ron
    Quotes(every: 5), Plot(table: "quotes", x: "time", y: "bid_depth", title: "Shares bid")
    ```
    """
    table: str
    x: str
    y: str
    by: str | None
    error: str | None
    theory: str | None
    only: Mapping[str, float | str] | str
    log: Iterable[str] | str
    mark: Literal["Points", "Line", "Steps", "Bars"] | None | str
    title: str | None
    x_label: str | None
    y_label: str | None
    reference: Iterable[_Reference] | str
    reference_label: str | None
    market: str | None
    def __init__(self, *, table: str, x: str, y: str, by: str | None = ..., error: str | None = ..., theory: str | None = ..., only: Mapping[str, float | str] | str = ..., log: Iterable[str] | str = ..., mark: Literal["Points", "Line", "Steps", "Bars"] | None | str = ..., title: str | None = ..., x_label: str | None = ..., y_label: str | None = ..., reference: Iterable[_Reference] | str = ..., reference_label: str | None = ..., market: str | None = ...) -> None: ...

class Empirical(LawSettings):
    r"""Draws one of the given values, each as likely.

    Give `values`, or a text `file` named relative to the scenario, with the name of its `column` if it has several. As a wait it is rescaled like any law, so add `scale: 1` to keep the data's units.

    ```ron
    Empirical(values: [0.1, 0.2, 0.2, 3.5])
    ```
    """
    values: Iterable[float] | None | str
    file: PathLike[str] | None | str
    column: str | None
    scale: float | None | str
    def __init__(self, *, values: Iterable[float] | None | str = ..., file: PathLike[str] | None | str = ..., column: str | None = ..., scale: float | None | str = ...) -> None: ...

class Exponential(LawSettings):
    r"""No memory: the waits of a Poisson clock.

    `scale` is the mean.

    ```ron
    Exponential()
    ```
    """
    scale: float | None | str
    def __init__(self, *, scale: float | None | str = ...) -> None: ...

class Fixed(LawSettings):
    r"""Always `scale`: a metronome.

    A plain number is short for `Fixed(scale: ..)`.

    ```ron
    Fixed()
    ```
    """
    scale: float | None | str
    def __init__(self, *, scale: float | None | str = ...) -> None: ...

class Gamma(LawSettings):
    r"""Mean shape x scale; more regular than Poisson for a shape above 1.

    `shape` is from 0.01 to 1e9.

    ```ron
    Gamma(shape: 4)
    ```
    """
    shape: float | str
    scale: float | None | str
    def __init__(self, *, shape: float | str, scale: float | None | str = ...) -> None: ...

class Integers(LawSettings):
    r"""The whole numbers from `min` to `max`, each as likely; for sizes.

    ```ron
    Integers(min: 1, max: 10)
    ```
    """
    min: float | str
    max: float | str
    scale: float | None | str
    def __init__(self, *, min: float | str, max: float | str, scale: float | None | str = ...) -> None: ...

class LogNormal(LawSettings):
    r"""Its logarithm is normal, with standard deviation `sigma`.

    `sigma` is from 0 to 15, and `scale` is the median.

    ```ron
    LogNormal(sigma: 1.5)
    ```
    """
    sigma: float | str
    scale: float | None | str
    def __init__(self, *, sigma: float | str, scale: float | None | str = ...) -> None: ...

class MittagLeffler(LawSettings):
    r"""Survival E_beta(-(t/scale)^beta), with no mean for a beta below 1.

    `beta` is from 0.1 to 1, where it is exponential.

    ```ron
    MittagLeffler(beta: 0.7)
    ```
    """
    beta: float | str
    scale: float | None | str
    def __init__(self, *, beta: float | str, scale: float | None | str = ...) -> None: ...

class Mixture(LawSettings):
    r"""Draws from one of several laws, in proportion to their weights.

    A part with no `scale` has scale 1. As a wait the whole is rescaled like any law, so add `scale: 1` to keep the parts' own scales.

    ```ron
    Mixture(parts: [(weight: 9, law: Exponential()), (weight: 1, law: Exponential(scale: 50))])
    ```
    """
    parts: Iterable[_Part] | str
    scale: float | None | str
    def __init__(self, *, parts: Iterable[_Part] | str, scale: float | None | str = ...) -> None: ...

class Pareto(LawSettings):
    r"""Survival (t/scale)^-shape, never below `scale`.

    `shape` is from 0.05 to 1e6. There is no variance up to 2, and no mean up to 1.

    ```ron
    Pareto(shape: 1.5)
    ```
    """
    shape: float | str
    scale: float | None | str
    def __init__(self, *, shape: float | str, scale: float | None | str = ...) -> None: ...

class Uniform(LawSettings):
    r"""Any number from `min` to `max`.

    As a wait it is rescaled like any law, so add `scale: 1` to keep those bounds.

    ```ron
    Uniform(min: 0.5, max: 2)
    ```
    """
    min: float | str
    max: float | str
    scale: float | None | str
    def __init__(self, *, min: float | str, max: float | str, scale: float | None | str = ...) -> None: ...

class Weibull(LawSettings):
    r"""Survival exp(-(t/scale)^shape); bursty for a shape below 1.

    `shape` is from 0.05 to 100.

    ```ron
    Weibull(shape: 0.5)
    ```
    """
    shape: float | str
    scale: float | None | str
    def __init__(self, *, shape: float | str, scale: float | None | str = ...) -> None: ...
