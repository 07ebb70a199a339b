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
_Resilience = TypedDict("_Resilience", {"memory": float | str, "usual_stretch": float | str, "pull": float | str}, total=False)
_OpeningLevel = TypedDict("_OpeningLevel", {"side": Literal["Buy", "Sell"] | str, "price": float | str, "sizes": Iterable[float] | str}, total=False)
_LogValue = TypedDict("_LogValue", {"value": float | None | str, "volatility": float | str, "reversion": float | str, "record": bool | str}, total=False)
_Tables = TypedDict("_Tables", {"limit": Iterable[float] | str, "cancel": Iterable[float] | str, "market": Iterable[float] | str}, total=False)
_Starts = TypedDict("_Starts", {"from": float | str, "to": float | str}, total=False)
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
    | `markets` | The markets that the quote covers. A market can be in only one consolidated quote | all |
    | `delay` | How old the quote is when it is published. A trader's latency from its market comes on top | 0 |

    A trader of any of those markets reads the quote as [`turn.consolidated`](information.md#market-data), and needs no account in the
    others. Where several markets have the best price, the quote names the market that has had that price longest. A market in a call
    shows nothing. Until the delay has first passed, the quote shows the opening books.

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
    | `jumps` | `(rate, size)`: their Poisson rate, and their size as a number or a law. Each jump is up or down with equal chance | none |
    | `every` | The time between rows of its table | no table |
    | `markets` | The markets that share this value. Add the plugin again to give others an independent one | all |

    Where several markets share the value, its default is the opening price of the market whose name sorts first. The value is not
    kept within the market's prices.

    Table `fundamental`: `time`, `value`. With `Trades`, the figure of trade prices also shows the value.
    [What traders know](information.md) says how traders read it.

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

    It wakes on its clock, and when either market's best quotes move. It sends immediate-or-cancel orders to both at the prices that
    it sees, and waits to hear the outcome. If only one order fills, it closes the resulting position before anything else, at the
    better market's quote. In a call its orders wait for the auction, and it ignores the quotes of a book that crosses.

    | Setting | Meaning | Default |
    |---|---|---|
    | `markets` | The two markets | |
    | `traders` | The population, called `arbitrageur`. Its `latency` may differ by market | one trader |
    | `threshold` | The bid must exceed the ask by more than this many ticks. Set it to cover any fees | 0 |
    | `size` | The most shares at a time | all that both quotes show |

    Table `arbitrage`, a row for each run, over both markets and the fills that the trader has heard of: `population`, `profit` less
    fees, and `shares` traded. A share bought in one market and one sold in the other cancel, and only what remains is valued, at the
    last price of the plugin's `market`. `Accounts` values each market's position separately, and so gives another profit. Table
    `arbitrage_summary`: the means, the profit's `std_error`, and `note`.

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

    As it enters and whenever it wakes, it replaces its bid and ask. It centres them on the fundamental value less q g s^2 t, where q
    is its position, t is the time left until its horizon, and g, s and k are the settings below. Its spread is g s^2 t + (2 / g)
    ln(1 + g / k). Each price is rounded to the nearest tick.

    | Setting | Meaning | Default |
    |---|---|---|
    | `traders` | The population, called `maker` | one trader |
    | `risk_aversion` | g, for each tick of wealth | |
    | `volatility` | s, the value's volatility as the maker takes it to be | |
    | `decay` | k: it expects fills at d ticks from the value at a rate in proportion to exp(-k d) | |
    | `horizon` | The time of the horizon, counted from the end of the warm-up. After the horizon, t stays at 0 | |
    | `strategy` | `Inventory`, or the paper's `Symmetric` benchmark, which centres its quotes on the value and keeps the mean spread of `Inventory` | `Inventory` |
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
    | `limit_rates` | Limit orders per unit of time at 1, 2, .. ticks from the opposite quote; zero further out | |
    | `cancel_rates` | Cancels per order and unit of time at the same distances; the last rate also applies further out | |
    | `market_rate` | Market orders per unit of time on each side | |
    | `limit_size`, `market_size` | Shares in an order: a number or a law | 1 |

    `limit_rates`, `cancel_rates` and `market_rate` may each be given by side, as `(buy: .., sell: ..)`. While the opposite side is
    empty, distances count from its last quote, or from the last price if that side has never had a quote. An order beyond the
    market's limits is rejected.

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
    | `markets` | The markets in which each has an account | the plugin's `market` |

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
    | `traders` | The [population](scenarios.md#traders), called `copier` | one trader |
    | `every` | The time between reviews, from the start of the warm-up | |
    | `size` | The most shares in one order | 1 |

    A leader is any trader of the market outside this population. At each review, every copy trader looks at one such trader at
    random. That trader becomes its leader if it has no leader yet, or if that trader has gained more wealth since the last review
    than the present leader has. The review also discloses the leaders' positions, with no latency.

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

    After each wait, the chain draws one event: a side, and one of six *classes*. "Best" means that side's own best price.

    | Class | Event |
    |---|---|
    | 0 | A market order |
    | 1, 2, 3 | A limit order inside the spread, at the best price, or behind it |
    | 4, 5 | A cancel at the best price, or behind it |

    A class's weight is its *base weight*, times a multiplier from each of the `factors`. The base weight of a cancel is the sum of
    the weights of the chain's own resting orders, so the chain never cancels a trader's order. The *levels in play* are a side's best
    levels, one for each entry of `cancel_levels`. When a side runs short of levels, the chain *refills* it with a new deepest level.

    A *choice* is `(values: [..], weights: [..])`, from which one value is drawn. A value that does not fit the book is not drawn.
    `cuts` divide a quantity into ranges, and each range has its own entry in `rows`, `weights` or `laws` (a list of choices). A value
    equal to a cut belongs to the range above.

    | Setting | Meaning |
    |---|---|
    | `order_weights` | The base weights of classes 0 to 3 |
    | `cancel_levels` | A resting order's weight for cancels, at each level in play |
    | `cancel_ages`, `cancel_sizes` | `(cuts, weights)`, which multiply an order's weight according to its age and its size. `cancel_ages` ends with one extra weight, for refilled orders |
    | `factors` | A list of `(by, cuts, rows)`. The quantity `by` picks a row, which has a multiplier for each class |
    | `waits` | For each class, `(cuts, laws)` of the wait after it, cut by the previous wait. A drawn value above 0 is spread up to the next value, evenly on a log scale |
    | `limit_sizes` | A choice of shares for each class of limit order |
    | `inside`, `behind` | `(cuts, laws)` of a limit order's distance in ticks from the best price, cut by the spread |
    | `cleared`, `taken` | `(cuts, laws)` for a market order, cut by the shares in the best queue that it meets. `cleared` is how many levels it empties, and `taken` is its shares if it empties none |
    | `left_over`, `reach` | `left_over` is a choice of the shares that a market order takes beyond the emptied levels. `reach` is `(cuts, laws)` of its limit, in ticks past the best opposite price, cut by the number of levels that it touches |
    | `refill` | Choices of the `gap`, the number of `orders` and each `size`, for a refilled level |
    | `resilience` | `(memory, usual_stretch, pull)`, or none: how the chain [leans against a large move](event-chain.md#impact) |
    | `book` | The levels that the chain starts with: `(side, price, sizes)`. Without them it refills from the opening price |

    Each side works out a factor's quantity from its own point of view:

    | `by` | Quantity |
    |---|---|
    | `Spread` | The spread, in ticks |
    | `Previous`, `Wait` | The previous event's class (plus 6 if it was the other side's), and the time since that event |
    | `Imbalance` | This side's fraction of the shares in the two best queues |
    | `Queue`, `OppositeQueue`, `Depth` | The shares in this side's best queue, in the other side's, and in all this side's levels in play |
    | `LastTrade` | The time since the last market order; negative if the other side sent it |
    | `LastMove` | The time since the mid moved; negative for buyers if it fell, and for sellers if it rose |
    | `Signs`, `Trend` | Moving averages of the signs of market orders, and of the mid's moves |
    | `Activity` | A moving average of the share of events that are market orders |

    The spread, the mid and the best queues include traders' orders. The other quantities count only the chain's own orders, so the
    chain reacts to a trader's market order only through the book. A side is refilled at each event, from its own deepest price. So a
    trader's order can take at most the levels in play and one more. Source: `chain`.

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
    resilience: _Resilience | None | str
    book: Iterable[_OpeningLevel] | str
    market: str | None
    def __init__(self, *, order_weights: Iterable[float] | str, cancel_levels: Iterable[float] | str, cancel_ages: _Steps | str, cancel_sizes: _Steps | str, factors: Iterable[_Factor] | str = ..., waits: Iterable[_By] | str, limit_sizes: Iterable[_Choice] | str, inside: _By | str, behind: _By | str, cleared: _By | str, taken: _By | str, left_over: _Choice | str, reach: _By | str = ..., refill: _Refill | str = ..., resilience: _Resilience | None | str = ..., book: Iterable[_OpeningLevel] | str = ..., market: str | None = ...) -> None: ...

class GlostenMilgrom(Settings):
    r"""Glosten and Milgrom's (1985) market maker, who learns the value from the trades.

    It believes that the value is `low` or `high`, with even odds at first. It also believes that a share of the takers knows which,
    and that the others toss a coin. Its ask is the expected value if the next trade is a buy, and its bid is the expected value if
    the next trade is a sale. Each quote is for one share. The quotes are rounded to the nearest tick, kept at least a tick apart, and
    replaced after each trade. The maker breaks even while it is still learning. Once it knows the value, the remaining spread of one
    tick is pure gain.

    | Setting | Meaning | Default |
    |---|---|---|
    | `traders` | The population, called `maker` | one trader |
    | `low`, `high` | The two values, in ticks | |
    | `informed` | The share of takers that it believes to be informed | |

    Table `spread_by_trade`, for the first 100 trades: the number of the `trade`, the mean `spread` just before that trade, and its
    `std_error`. `expected` is the mean spread that the maker itself expects, whatever the scenario. It is exact if the maker is alone
    in a continuous market, has no latency, and is right in its beliefs. It is missing after a warm-up.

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

    Each trader trades its units one at a time, in the order given. A constrained buyer bids uniformly from the lowest price up to its
    unit's value, and a seller asks from its cost up to the highest price; unconstrained traders use the whole range. A quote stands
    only if it beats the best quote on its side. When quotes cross, the earlier one sets the price and all standing quotes are
    cleared. In a call each trader just replaces its own quote. The run ends (`sold_out`) when one side has no units left. Constrained
    traders rarely get that far, so give a `stop`.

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

    An informed taker buys if the ask is at or below the value, and sells if the bid is at or above it. Its order is
    immediate-or-cancel, with the value as its limit price. An uninformed taker sends a market order on a random side.

    | Setting | Meaning | Default |
    |---|---|---|
    | `traders` | The population, called `informed` | one trader |
    | `share` | Adds a second population with the same settings, called `uninformed`. An informed taker then acts with the chance `share` when it wakes, and an uninformed taker with the chance 1 - `share` | only the informed |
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

    On waking, it replaces all its orders. Its *width* is a moving average of the spread between other participants' quotes. Its first
    bid and ask lie one width apart, around the mid of those quotes. While the others leave a side empty, it keeps its last mid and
    width. It sends nothing until it has seen both a bid and an ask.

    | Setting | Meaning | Default |
    |---|---|---|
    | `traders` | The population, called `ladder_maker` | one trader |
    | `levels` | Orders on each side | 10 |
    | `spacing` | The distance between neighbouring orders, in widths; at least a tick | 5 |
    | `smoothing` | The weight of the latest spread in the width | 0.75 |
    | `window` | How long a trade counts as recent | 60 |
    | `participation` | Each order's size, as a share of the recent volume; at least one share | 0.025 |
    | `lean` | The ticks by which its quotes move up if buyers took all the recent volume, or down if sellers did | 4 |
    | `skew` | With a position q, the fraction 1 / (1 + exp(-`skew` q)) of its quoted shares goes in its asks, and the rest in its bids | 0 |

    Its orders are not post-only, so `lean` can make them trade with the others' quotes.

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
    r"""A trader that splits a large order into equal market orders, or slices, sent at equal intervals, and measures its impact.

    Shares that one slice cannot get are added to the next, and a warning says if under 95% fill. A `quantity` of 0 gives the control for a paired
    comparison.

    | Setting | Meaning | Default |
    |---|---|---|
    | `side`, `quantity` | `Buy` or `Sell`, and the shares | |
    | `start`, `duration` | The first slice is at `start`, counted from the end of the warm-up (0 means just after it), and the slices are `duration / slices` apart | `start`: 0 |
    | `slices` | How many market orders | 10 |
    | `follow` | How long after `start + duration` to measure the impact again | none |
    | `traders` | Sets the trader's `name` and `latency`. By default it is called `large_order` | |

    Table `large_order` has a row for each run:

    | Column | Meaning |
    |---|---|
    | `trader`, `filled`, `mean_price` | The trader, the shares that it traded, and their mean price |
    | `start_price` | The mid just before `start`, or the last price if there is no mid |
    | `end_price` | The same at `start + duration`, or just after the last fill if latency or a call makes that later |
    | `impact` | `end_price` less `start_price`, in ticks. The sign is reversed for a sale, so positive means against the trader |
    | `shortfall` | `mean_price` less `start_price`, signed likewise, without fees |

    Table `large_order_summary` has the means of `impact` and `shortfall`, with standard errors. For `paired` points, read the impact
    from `paired_differences`.

    With `follow`, table `large_order_later` has each run's later `impact`. Table `large_order_decay` has its mean, `later_impact`,
    and the `decay`: the share of the impact that has gone by then.

    ```ron
    LargeOrder(side: Buy, quantity: 200, start: 10, duration: 100, slices: 20)
    ```
    """
    side: Literal["Buy", "Sell"] | str
    quantity: float | str
    start: float | str
    duration: float | str
    slices: float | None | str
    follow: float | None | str
    traders: _Population | str
    market: str | None
    def __init__(self, *, side: Literal["Buy", "Sell"] | str, quantity: float | str, start: float | str = ..., duration: float | str, slices: float | None | str = ..., follow: float | None | str = ..., traders: _Population | str = ..., market: str | None = ...) -> None: ...

class MarketMaker(Settings):
    r"""A market maker that keeps a fixed spread, and lowers its quotes when it is long and raises them when it is short.

    On waking and after each fill, it centres a post-only bid and ask on the mid of the others' quotes (or the last price), less
    `skew` times its position. A quote stays at least one tick from the others' opposite quote. A quote that is already at the right
    price keeps its place in the queue.

    | Setting | Meaning | Default |
    |---|---|---|
    | `traders` | The population, called `market_maker` | one trader |
    | `half_spread` | Ticks from the centre to each quote; a number or a law | 1 |
    | `skew` | Ticks by which the centre falls for each share held; a number or a law | 0.1 |
    | `size` | Shares in each quote; a number or a law | 1 |
    | `max_position` | It quotes no more than would take it this far long or short. With latency, fills that it has not heard of can take it further | none |
    | `follow` | Another market, on whose mid it centres instead. It then also wakes when either market's quotes move | none |
    | `follow_value` | Whether it centres on the fundamental value instead. It then also wakes as it enters, and at each jump of the value | `false` |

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

    On waking, a trader forecasts the log return as the weighted mean of three signals: ln(value / price), the log price less the
    trader's moving average of the log price, and normal noise. It cancels its last order. If the forecast is a rise it bids the
    forecast price less its margin, and otherwise asks that price plus its margin. In the signals, the price is the mid, or the last
    price while a side is empty or the book crosses.

    | Setting | Meaning | Default |
    |---|---|---|
    | `traders` | The population, called `mixed` | one trader |
    | `fundamentalist`, `chartist`, `noise` | The weights; each trader draws its own from a law | 1, 0.2, 1 |
    | `noise_sd` | The standard deviation of the noise signal | 0.01 |
    | `horizon` | The memory of the moving average, and the lifetime of an order; a number or a law | 100 |
    | `margin` | The gap between its forecast price and its order, as a share of the forecast price; a number or a law | 0 |
    | `size` | Shares in an order; a law is drawn for each order | 1 |
    | `fundamental` | `(value, volatility, reversion, record)` gives these traders a value of their own. It starts at `value`, and its logarithm diffuses and reverts to its start at rate `reversion` | the market's [`Fundamental`](#fundamental), or else the opening price |

    Unless fundamentalists clearly outweigh chartists, the price swings between the market's limits.

    With `record: true`, table `fundamental` has the `value` at each `time` that a trader looked. Latency delays the market's
    `Fundamental`, but not a value from the `fundamental` setting. Prices must be above zero.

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

    On waking, a trader notes the mid if there is one. Once it has noted `long` mids, it compares the mean of the last `short` mids
    with the mean of the last `long`. It buys at the ask if the short mean is higher, and sells at the bid if it is lower.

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
    | `once_after` | Each sends one order, this long after it enters; a number or a law. Their `rate` is then ignored | an order at each wake |
    | `limit` | What sets an order's limit price: `Quote` or `Value` | market orders |
    | `reach`, `offset` | For `limit: Value`, in ticks. `reach` is a number or a law, and `offset` may be negative | 0 |

    With `limit: Quote` the order's price is the opposite quote, and what does not fill rests for good. No order is sent if there is
    no such quote. With `limit: Value` the order is immediate-or-cancel, and its limit is `reach` plus `offset` above the fundamental
    value for a buy, or below it for a sale. So under an exponential `reach`, a quote's chance of a fill decays exponentially with its
    distance from the value.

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
    | `window` | The furthest that an order's price may be from the mid, in ticks | |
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
    r"""Huang, Lehalle and Rosenbaum (2015): the rates of orders and cancels at each queue depend on the queue's size.

    The queues lie on either side of a reference price, which starts half a tick above the opening price.

    | Setting | Meaning | Default |
    |---|---|---|
    | `levels` | For the first, second, .. queue of a side: `(limit: [..], cancel: [..], market: [..])`. In each list, entry k (from 0) is the rate for the whole queue while it holds k shares. The last entry also applies to longer queues | `market`: none |
    | `move_probability` | When a side's first queue empties, the chance that the reference price moves a tick towards that queue. Orders that the move leaves beyond the last level are cancelled | 0 |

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
    r"""Replays a LOBSTER or Databento file into the market, and ends the run when the file ends. Traders may act in the market too.

    | Setting | Meaning | Default |
    |---|---|---|
    | `messages` | The file, relative to the scenario | |
    | `book` | LOBSTER's book file. After each message, the market's levels are corrected to match this file | none |
    | `check_only` | Correct nothing, and only count the rows in which the best prices and their shares agree with `book` | `false` |
    | `instrument` | A symbol or an id, as text, if a Databento file has several | |
    | `tick` | The size of a tick, in the file's units | the step that 99% of the file's prices are multiples of |
    | `in_ticks` | Give the market its prices in ticks, as the shipped traders expect | `false`: the file's units |
    | `record` | Add the table `messages` | `false` |
    | `starts` | `(from: 60, to: 3000)`: each run [begins at a time](backtests.md#runs-from-a-drawn-time) that is drawn between these seconds of the file | the file's start |

    Time 0 is the whole second in which the file starts, whatever the instrument. Replays in several markets share the earliest such
    second if their files overlap in time. Orders get new ids. Unless the market has an `opening_price`, it opens at the first trade's
    price. Each visible execution appears as a market order. Crosses (the file's auctions) and halts are counted, but make no trades.
    A warm-up skips the start of the file. Besides traders and systems, only `ScriptedOrders`, `Fees` and `Margin` may act in the
    market.

    Source: `replay`. Table `messages` is the file in one form for every format: `time`, `event` (`submit`, `reduce`, `delete`,
    `execute`, `hidden`, `cross` or `halt`), the file's `order`, the resting `side`, `price` in the file's units, `quantity`,
    `side_is_inferred`. After a warm-up, the table begins with the orders that are still resting, written as if sent during a halt.

    With `starts`, table `replay_start` has the file's `time` at which each run's warm-up ended.

    Table `replay` has a `count` for each `quantity` below, taken from the start of the file:

    | `quantity` | Meaning |
    |---|---|
    | `messages`, `crosses`, `halts` | All messages, those about crosses, and those that start or end a halt |
    | `visible_shares`, `hidden_shares` | Shares executed |
    | `unknown_orders` | Messages about an order that the file never submitted. Their trades still count |
    | `stale_orders` | Orders removed because a later message proved that they had gone |
    | `corrections` | Levels that the book file changed |
    | `top_right_rows`, `book_rows` | The rows of the book file whose best prices and shares the replay matched, and all rows of that file |
    | `locked_rows` | Messages after which the recorded book was locked (its bid equal to its ask) or crossed |
    | `inferred_sides` | Hidden executions whose side comes from the quotes |
    | `tick`, `price_unit` | The size of a tick, and of one unit of the market's prices, both in the file's units |
    | `doubtful_fills` | How often a trader's order got no fill because the file cannot show that the order was next in line |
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
    starts: _Starts | None | str
    market: str | None
    def __init__(self, *, messages: PathLike[str] | str, book: PathLike[str] | None | str = ..., check_only: bool | str = ..., instrument: str | None = ..., tick: float | None | str = ..., in_ticks: bool | str = ..., record: bool | str = ..., starts: _Starts | None | str = ..., market: str | None = ...) -> None: ...

class SantaFe(Settings):
    r"""Smith, Farmer, Gillemot and Krishnamurthy (2003): limit orders arrive at the same rate at every price that does not reach the opposite quote.

    | Setting | Meaning | Default |
    |---|---|---|
    | `limit_rate` | Limit orders per price and unit of time (alpha) | |
    | `market_rate` | Market orders per unit of time, for both sides together (mu) | |
    | `cancel_rate` | Cancels per order and unit of time (delta) | |
    | `window` | How many ticks from the opposite quote orders may rest | out to the market's limits |
    | `size` | Shares in an order: a number or a law | 1 |

    Far from the mid, a price holds alpha / delta orders on average. While the opposite side is empty, distances count from that
    side's last quote.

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
    | `orders` | A list of orders, each with the fields below | |
    | `traders` | One `(cash, position, latency)` for all the named traders | no cash, shares or latency |

    | Field | Meaning | Default |
    |---|---|---|
    | `time` | Counted from the end of the warm-up | |
    | `side`, `quantity` | `Buy` or `Sell`, and the shares | |
    | `price` | Its limit | a market order |
    | `trader` | Who sends it. Each name has an account | the source `script`, which has no account |
    | `stop` | It waits for a trade at this price or beyond | |
    | `shown` | The shares that an iceberg shows at a time; 0 hides it | all |
    | `policy` | `ImmediateOrCancel`, `FillOrKill` or `PostOnly` | `Rest` |
    | `lifetime` | It expires after this long | never |

    Among orders with the same `time`, each trader's go as listed, and different traders go in a random order.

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

    Each trader has one unit to buy or to sell in each period. Its *limit* is its value or its cost, and it never trades at a worse
    price. When it wakes and still has its unit, it replaces its quote. All quotes expire as a period ends, before any auction at that
    instant. The traders have no latency, and no `SpeedBump` may hold their quotes.

    | Setting | Meaning | Default |
    |---|---|---|
    | `values`, `costs` | The limit of each buyer, and of each seller | |
    | `strategies` | A list of strategies, given in rotation to the buyers and to the sellers. So `[Zip, Random]` gives each strategy half of each side. Each run assigns the limits to the traders at random | |
    | `period` | The length of a period, from the start of the warm-up | |
    | `rate` | How often each trader wakes | 1 |

    | Strategy | Its quote |
    |---|---|
    | `Giveaway` | Its limit |
    | `Random` | A random price between its limit and the market's lowest price for a buyer, or highest for a seller. Also known as ZIC |
    | `Shaver` | A tick better than its side's best quote, even if that is its own. On an empty side, the market's lowest or highest price |
    | `Zip` | A price that it learns, by Cliff's (1997) rule |

    A `Zip` trader starts with a profit margin of 5% to 35% of its limit. On waking it goes through the trades since its last turn. It
    raises its margin after each trade that its own price was good enough to make. While it still has its unit, it lowers its margin
    after each other trade in which the resting quote was on its own side. It then lowers its margin once more, unless its price beats
    its side's best quote. It keeps what it has learnt from period to period.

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

    A *race* begins when a sniper sends the first order after the value changes. The snipers win if, before the next race, they trade
    on that order's side with someone outside their population. So keep the time between jumps long compared with the latencies. Give
    the traders some latency too: with none, a maker who happens to go first leaves no stale quote to see, and that race is not
    counted. Table `races`, a row for each run: `population`, `races`, `won`. Table `races_summary`: the total of `races`,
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

    On waking, a trader cancels its order and gets a *signal*, which is the value plus normal noise. Its *valuation* of a share is its
    forecast of the value, plus its [private value](information.md#private-values) if it has any. It then sends one limit order,
    unless a fill would take it past the `max_position` of its private values. Private values depend on the position, so under latency
    a trader who has them first waits to hear whether its last order was filled or cancelled.

    | Setting | Meaning | Default |
    |---|---|---|
    | `traders` | The population, called `value` | one trader |
    | `signal_sd` | The standard deviation of the noise, in ticks | 0 |
    | `filter` | Whether it weighs each signal against its earlier ones, by a Kalman filter. If not, it believes the latest | `true` |
    | `horizon` | It forecasts the value at this time from the end of the warm-up, allowing for reversion | the present |
    | `size` | Shares in an order; a law is drawn for each order | 1 |
    | `shading` | The ticks of gain that it asks for; a law is drawn for each order | 0 |
    | `threshold` | It trades at the opposite quote at once if the gain there is at least this fraction of the shading | 1 |
    | `from_quote` | `(depth, aggression, bounded)`, for the second way to choose a price | |
    | `markets` | Several markets to trade in. It needs a `ConsolidatedQuote` | its own |

    There are two ways to choose a price:

    - **By shading,** as in Wah and Wellman (2016). A coin picks the side, and the price is the valuation less the shading for a bid,
      or plus it for an ask.
    - **From the quote,** as ABIDES's value agent does. It buys if its valuation is above the mid, and sells if below. With the chance
      `aggression` (default 0.1) its price is the opposite quote. Otherwise its price lies a random number of ticks back from that
      quote, fewer than `depth` (default 2) times the spread. The price never passes its valuation unless `bounded` is `false`.

    In several markets, each trader has one home market, assigned in rotation. An order goes to another market if the consolidated
    quote shows a better price there than at home, and the order's limit goes beyond that price.

    `filter` and `horizon` use the law of the value, so `Fundamental` must be given a `value`. If that `value` is a law, the traders
    assume that there is no reversion.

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

    A limit buy's price is drawn uniformly from the `window` prices below the best ask, and a limit sell's from the `window` prices
    above the best bid. While that opposite side is empty, the range starts at the last trade's price and has `window + 1` prices. The
    range is cut to the market's limits before the draw; if nothing is left, the order is dropped.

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
    | `kernels` | A list of `(from, to, branching, decay)`. Each firing of `from`, idle or not, adds branching x decay x exp(-decay t) to the rate of `to` at a time t later. So `branching` is the mean number of extra firings that it causes. Several kernels on one pair add up |

    A source's *base rate* is its rate without `Hawkes`, and may depend on the book. If its clock is not Poisson, as under `Renewal`
    or `TimeOfDay`, that clock goes on and the excited firings come on top. Runs start with no history. The matrix B of the
    `branching` values must have a spectral radius below 1. A population counts as one source.

    Rows in `comparison`: `rate_<source>`, the long-run firings per unit of time, (I - B)^-1 times the base rates.

    ```ron
    Hawkes(kernels: [(from: "market_buy", to: "limit_sell", branching: 0.4, decay: 2)])
    ```
    """
    kernels: Iterable[_Kernel] | str
    market: str | None
    def __init__(self, *, kernels: Iterable[_Kernel] | str, market: str | None = ...) -> None: ...

class Regimes(Settings):
    r"""A hidden Markov chain of regimes, each of which makes some clocks run faster or slower.

    | Setting | Meaning | Default |
    |---|---|---|
    | `factors` | For each regime, a map from the name of a source or population to the factor on its speed. Those not named have factor 1, and 0 stops a source | |
    | `rates` | A row for each regime, with its rate of changing to each other regime. The diagonal must be 0 | |
    | `start` | The regime at the start of the warm-up, counted from 0 | drawn from the chain's long-run law |

    A Poisson rate is multiplied by the factor. Under `Renewal`, waits pass that much faster, and under `Hawkes` the factor multiplies
    the base rate. Sources that share the clock of a `SemiMarkov` must have the same factors. Like `TimeOfDay`, `Regimes` does not
    move actions at set times, or wake-ups by `wake_on` or `wake_at`.

    A source can be named in one `Regimes` only. Several `Regimes` plugins with different sources change independently. On Poisson
    clocks, `LowTraffic`, `FiniteTraffic` and `QueueTheory` give their theory for the flow.

    ```ron
    Regimes(factors: [{}, {"limit_buy": 3, "market_sell": 0.5}], rates: [[0, 0.01], [0.03, 0]])
    ```
    """
    factors: Iterable[Mapping[str, float]] | str
    rates: Iterable[Iterable[float]] | str
    start: float | None | str
    market: str | None
    def __init__(self, *, factors: Iterable[Mapping[str, float]] | str, rates: Iterable[Iterable[float]] | str, start: float | None | str = ..., market: str | None = ...) -> None: ...

class Renewal(Settings):
    r"""Gives each named source a clock of its own, with independent waits from any law (G/G/1).

    | Setting | Meaning | Default |
    |---|---|---|
    | `sources` | Whose clocks to replace. Each trader of a population gets its own | all in the market |
    | `wait` | The law of the waits | |
    | `stationary` | Start in the middle of a wait, as if the clock had always run. The law needs a mean | `false` |

    A law with no `scale` is scaled to the mean wait that it replaces, so rho stays as it was; a law with no mean uses that mean wait
    as its scale. If a source's rate depends on the book, a wait ends when the integral of the rate over time reaches the drawn value,
    and a `scale` is refused. A market-order clock keeps running while there is nothing to take.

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
    r"""One clock for the whole market, with waits from any law. By default it changes when events happen, and not their sequence.

    | Setting | Meaning | Default |
    |---|---|---|
    | `wait` | The law of the wait between firings, idle ones included | |
    | `after` | Another law for the wait after a given source fires: `{"market_buy": Gamma(shape: 4)}` | `{}` |
    | `next` | Who fires after a given source, by weight: `{"limit_buy": {"market_sell": 3, "limit_buy": 1}}` | by the sources' rates |

    With `after` and `next` it is a full Markov renewal process. A law with no `scale` is scaled to a mean wait of 1 / R, where R is
    the sources' total rate when the wait begins. A law with no mean uses 1 / R as its scale. When a trader enters or leaves, what
    remains of such a wait is scaled to the new total rate. `next` may name only sources with a constant rate, and its weights then
    replace their rates in choosing who fires.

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
    r"""Makes clocks run faster or slower, by a factor that changes at given times. A wait that spans a change is timed exactly.

    | Setting | Meaning | Default |
    |---|---|---|
    | `sources` | The sources or populations whose clocks change | all in the market |
    | `times` | When each factor takes effect: rising, and starting with 0 | |
    | `factors` | One for each time; zero closes the sources | |
    | `period` | The length of a day, after which the pattern repeats | the last factor holds for ever |

    A Poisson rate is multiplied by the factor. Under `Renewal` or `SemiMarkov`, waits pass that much faster, and a wait pauses while
    the factor is 0. Under `Hawkes` the factor multiplies the base rate; excitation decays in real time, and fires nothing while the
    factor is 0. Under `SemiMarkov`, `TimeOfDay` must apply to all sources.

    The factor does not affect actions at set times (such as `LargeOrder`'s), answers to fills, wake-ups by `wake_on` or `wake_at`, or
    traders whose clock is in another market. A warning says when a scenario has these. Times count from the start of the warm-up, so
    make a warm-up a whole number of periods.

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
    | `every` | In place of `calls` and `period`: batch auctions at this interval, with no continuous trading | |

    An order that arrives at `from` is in the call, and one at `to` comes after its auction.

    Table `auctions`, a row for each call's end: `time`, `price` (missing if nothing crossed), `quantity`, `surplus` (shares bid less
    shares offered at that price), `duration`. With `calls`, table `auctions_summary`: `volume_share` (the fraction of all traded
    shares that traded in auctions), `std_error`, `note`.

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
    | `band` | How far a trade may be from the reference price, as a share of that price: 0.05 is 5% |
    | `lookback` | The reference price is the mean price of the trades in this much past time, not weighted by size. With no such trades, it is the last price |
    | `pause` | How long a halt lasts. A halt is a call |

    The band is set by the reference price when an order arrives. The order trades up to the band's edge, and the rest of it joins the
    call. A fill-or-kill order that the band would stop is rejected, with no halt. The band does not limit an auction's price, and a
    halt does not reset the reference price, so after a large move one halt may follow another. Where a halt overlaps a call of
    `Auctions`, there is one auction, when the later of the two ends.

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
    | `maker` | The fee in ticks per share for the resting order, or for the earlier order in an auction; negative for a rebate | 0 |
    | `taker` | The fee in ticks per share for the other order | 0 |
    | `maker_share`, `taker_share` | Further fees, as a fraction of the trade's value: its shares times its absolute price. One basis point is `1e-4` | 0 |
    | `minimum` | The least that a party pays for a trade, in ticks | 0 |

    A party's fee is its fee per share plus its fee on the value. If the sum is negative it is a rebate, and stays as it is. Otherwise
    it is raised to the `minimum`, even from zero. An order that meets three others makes three trades, and pays the minimum for each.

    Fees are not rounded, so they are kept apart from the cash. `Accounts` lists them, and profit and wealth are net of them. The
    shipped traders do not allow for fees in their prices. In a replay the tick is the file's, whatever the unit of its prices.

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
    r"""Forces a trader to cut its position when the position is too large for its wealth.

    | Setting | Meaning | Default |
    |---|---|---|
    | `leverage` | A position, long or short, may be worth this many times the wealth | |
    | `every` | The time between checks, from the start of the warm-up | |
    | `populations` | The populations to check | all traders |
    | `across_markets` | Whether a trader in several markets has one wealth for all of them | `false` |
    | `bankrupt` | What becomes of a trader whose wealth is zero or less: `Stay` or `Retire` | `Stay` |

    Wealth is the cash, less fees, plus the position at the last price, all in this one market. Traders start with no cash unless
    their plugin's `traders` setting gives them `cash`. A trader over the limit has its orders cancelled, and the broker sends a
    market order for the excess.

    The broker acts at the market. Latency and speed bumps do not delay it, and the trader can neither see nor cancel its order. At a
    check, the traders over the limit have their positions cut in a random order. Each sale is sized at its own moment, after the
    sales before it, so it never takes a position past zero. In a call the forced order waits, and is sent anew only if the excess
    changes. The trader's own orders that are still on their way arrive as usual, and it may send more. In an auction the trader's
    orders can trade with the forced order, as any two orders of one owner can.

    With `across_markets`, wealth is summed over the trader's markets, and so is the worth of its positions: a long and a short
    position add up, and do not cancel. A trader over the limit loses the same share of each position, in all its markets, even those
    that `market` does not name.

    With `bankrupt: Retire`, a trader with no wealth is bankrupt for good. Its clock stops, and its positions are sold in all its
    markets, even without `across_markets`. It leaves, with the reason `bankrupt`, as soon as it holds no shares. If a book is too
    thin or in a call, the sale waits for a later check. Meanwhile news and `wake_at` still give the trader turns. A bankrupt trader
    who has no shares to sell gets no margin call.

    Table `margin_calls` has a row for each forced order, filled or not: `time`, `trader`, `population`, and the `position`, `wealth`,
    `price` and excess `quantity` as it is sent. Table `margin`, a row for each run: how many `traders` had a margin call. Table
    `margin_summary`: the mean of that number, with `std_error` once 30 runs have a margin call.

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

    Each order gets its proportional part, rounded down, and the remaining shares go to the oldest orders first. So orders of one
    share fill by age alone, as do market orders in a call. An iceberg order counts only with the shares that it shows. Hidden orders
    divide what is left after all shown shares have traded. The computing time of a trade grows in proportion to the number of orders
    at its price.

    A trade meets the whole queue. So under the market's `self_trades: CancelResting`, all of the sender's own orders in that queue
    are cancelled. Under `CancelIncoming`, the orders ahead of the sender's first resting order share the trade, and the rest of the
    incoming order is cancelled.

    ```ron
    ProRata()
    ```
    """
    market: str | None
    def __init__(self, *, market: str | None = ...) -> None: ...

class Selection(Settings):
    r"""Lets traders change strategy, so that populations grow by imitation and by profit.

    At each *revision*, one trader is picked at random from all these populations. With the chance `mutation` it joins one of the
    populations at random, which may be its own. Otherwise it picks a population with a chance in proportion to n exp(`intensity` x
    p). Here n is the number of that population's members, not counting the trader itself, and p is their mean profit over the last
    `memory` units of time.

    | Setting | Meaning | Default |
    |---|---|---|
    | `populations` | Two or more names. One may start with `count: 0` | |
    | `rate` | The Poisson rate of revisions, for all their traders together | |
    | `intensity` | How much a tick of profit counts. At 0 traders only imitate | 0 |
    | `mutation` | The chance that a revision picks a population at random | 0 |
    | `memory` | How far back in time profit is counted | 100 |

    Profit is the gain in wealth at the last price, less fees, and so includes gains on shares held. A population's gain at each
    moment is divided by its number of members at that moment. Latency does not delay these figures. This profit is not the surplus
    that `Welfare` reports: a trader who knows the value gains here only as the price moves its way.

    A trader who changes population leaves, with the `reason` `selection` in `lives`. A newcomer enters the other population with the
    leaver's cash and shares, and draws its other settings anew. `Census` counts the populations through time. Revisions are events of
    the source `selection`, and go on in the warm-up. Traders who are controlled, take no newcomers or trade in several markets are
    refused.

    Table `selection`, for each run: each `population`, and its `members` at the end. Table `selection_law`: the `share` of runs in
    which a `population` ends with each number of `members`, and its `std_error`. `theory` is the beta-binomial law of Kirman (1993).
    It is given if `intensity` is 0, nobody else comes or goes, and the run stops at a time by which each trader has had five
    mutations on average.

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
    | `delay` | How long a request is held | |
    | `orders` | `All` requests, cancels too; or `Taking`: only the orders that would trade at once | `Taking` |

    With `Taking`, a maker has `delay` more time to withdraw a stale quote. An order is judged once, as it arrives, and is not held
    again. A stop order that is triggered is not held. Requests that are held stay in sequence, and a cancel of an order that is held
    waits behind it. The table `orders` has each request at the time of its release.

    The forced orders of `Margin` are not held. Nor are the orders of `Replay`, `EventChain` and `QueueReactive`, whose times are
    already times of arrival at the book.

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

    Table `accounts` has a row for each `trader`, with its `population`:

    | Column | Meaning |
    |---|---|
    | `cash_change`, `position_change` | The cash gained, in ticks or a replay's units, and the shares gained |
    | `trades` | The number of its trades |
    | `profit` | `cash_change`, plus `position_change` valued at the last price, less fees |
    | `wealth_change` | `profit`, plus the gain on the shares held at time 0 |
    | `fees`, `volume` | The fees paid, and the shares bought plus those sold |

    Sources and the opening book have rows too, and hold nothing at time 0. So over a market, `cash_change`, `position_change` and
    `profit + fees` each sum to zero. The numbers are the market's own records, which latency does not delay. A sum that would
    overflow 64 bits fails the run. Runs that an earlier version stored may lack `wealth_change`, `fees` and `volume`.

    A newcomer's changes count from its entry. A trader who leaves after time 0 keeps its row and its holdings, which are valued at
    the run's last price like any others. A deposit does not count as a change. When `Selection` moves a trader, a newcomer takes over
    its holdings. The old trader's `wealth_change` stops then, and the shares count only in the newcomer's position.

    Table `accounts_summary`, a row for each population of traders: `runs`, and the mean over the runs of the population's total
    `profit`, `position` at the end, `absolute_position` and `volume`, each with its error, as in `profit_std_error`, and a `note`.
    Changes count from the end of the warm-up, but a position is every share held, including those of leavers.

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
    | `every` | The length of a bar. A bar runs from its `time` up to, but not including, `time + every` |

    Table `bars`: `time`, `open`, `high`, `low`, `close`, `volume`, `trades`, `mean_price` (weighted by volume). An interval without
    trades has no row.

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

    Table `lives`, a row for each trader who was present at or after time 0: `trader`, `population`, `entered`, `left` and `reason`.
    `entered` is below 0 for one who entered in the warm-up. `left` and `reason` are missing for one who stayed to the end. The reason
    is `lifetime`, `retired`, `bankrupt`, or a plugin's own. A trader in several markets has rows in each.

    The mean of `left - entered` is less than the mean lifetime, since long lives are the likeliest to outlast the run and have no
    `left`.

    Table `census_summary`, pooled: `population`, `time`, `runs`, and the mean of `traders` over the runs, with `std_error` and a
    `note`. It has at most 101 times. They are spread evenly up to the stop time, or are the first 101 if there is no stop time.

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
    | `every` | The time between samples | |
    | `levels` | How many occupied prices of each side, up to 10,000 | 10 |

    Table `depth`: `time`, `side`, `level` (from 1), `price`, `quantity`, `orders`. Table `depth_profile`, pooled: `side`, `level`,
    `mean_quantity` and `mean_distance` (ticks behind the side's best price). A sample that lacks the level counts as zero in
    `mean_quantity`, and is left out of `mean_distance`.

    The report [plays the first run's book](reports.md#watching-the-book), with any trades, calls and halts that are recorded.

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
    trades' distances from the equilibrium price, as a percentage of that price. A run or a period without trades has no alpha, and is
    left out of the mean alpha.

    | Table | Rows | Columns |
    |---|---|---|
    | `efficiency` | Each run | `efficiency`, `surplus`, `trades`, `losing_trades` (in which a party paid more than its value or took less than its cost), `alpha` |
    | `efficiency_summary` | One | `mean`, `std_error`, `mean_trades`, `losing_trades`, `note`, `alpha`, `alpha_std_error`, `equilibrium_price` |
    | `efficiency_periods` | Each of the first 100 periods | `period`, from 1; the mean `trades`, `mean_price` and `alpha`; `alpha_std_error` |
    | `efficiency_shares` | Each population | `population`, its number of `traders`, their `share` of the surplus that was won, `std_error` |

    `Efficiency` refuses a scenario with a warm-up, or with other traders in the market. Fees count as a transfer, and so do not lower
    the surplus. In a forced sale, a trader gives up the unit that it traded last. Unconstrained traders can destroy surplus, and so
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
    | `of` | The price to watch: `Trade` or `Mid`. The mid is not rounded, and there is none while a side is empty or the book crosses | `Trade` |

    Table `first_passage`, a row for each run: `time`, `trades`, `barrier` (`lower` or `upper`). A run that ends
    for another reason is *censored*: it has no `barrier`, and its `time` is a lower bound.

    | In `first_passage_summary` | Meaning |
    |---|---|
    | `count`, `censored` | The number of all runs, and of censored runs |
    | `mean`, `std_error`, `sd` | The mean of T, its error, and the standard deviation of T |
    | `median`, `quantile_05`, `quantile_25`, `quantile_75`, `quantile_95` | Quantiles of T |
    | `mean_log`, `mean_log_std_error`, `sd_log`, `skewness_log` | Moments of ln T. The mean and standard deviation give its normal fit |
    | `normal_distance` | The Kolmogorov-Smirnov distance of ln T from that fit |
    | `upper_share` | The share of uncensored runs that reached the upper barrier |
    | `tail_index` | Hill's estimate, from the √`count` largest values of T |
    | `caution` | Repeats any warnings about censored runs, heavy tails and times of 0 |

    Table `first_passage_histogram`, unless runs are censored: `log_time` (a bin's middle), `density`, and the fitted `normal`
    density.

    Table `first_passage_survival`: `time`, `probability` of T <= time, its 95% interval from `lower` to `upper`, and the number of
    `passages` so far. The interval is Wilson's, with a continuity correction. It covers each time separately, and is valid even with
    few passages or none. With censored runs, table `first_passage_probability` repeats the last row. If runs are stopped by a count
    of trades or events, or by a limit, the table ends at the earliest such stop, because those stops depend on the price's path.

    With censored runs the means are lower bounds with no errors, and quantiles that censoring hides are missing. Where heavy-tailed
    waits leave T without a mean or a variance, the columns that need one are missing; use the quantiles and ln T. Runs that start at
    or beyond a barrier are counted in a warning.

    ```ron
    FirstPassage(lower: 20, upper: 30)
    ```
    """
    lower: float | None | str
    upper: float | None | str
    of: Literal["Trade", "Mid"] | str
    market: str | None
    def __init__(self, *, lower: float | None | str = ..., upper: float | None | str = ..., of: Literal["Trade", "Mid"] | str = ..., market: str | None = ...) -> None: ...

class Mixing(Settings):
    r"""The law of the last price at given times, over the runs, and its distance from the long-run law.

    The distance is the total variation: half the sum, over the prices, of the absolute differences between two laws. The long-run law
    comes from `FiniteTraffic` if the scenario has it, or else from `LowTraffic`. That plugin also gives the distances in theory,
    unless there is a warm-up. With neither plugin, the law at the end of the runs stands in for the long-run law, so stop well after
    the last of `times`.

    | Setting | Meaning | Default |
    |---|---|---|
    | `times` | Times above 0, counted from the end of the warm-up. The runs must last until the latest | |

    | Table | Columns |
    |---|---|
    | `mixing_prices` | `time`, `price`, `share` of the runs, `long_run_share` |
    | `mixing` | `time`, `distance`, its 95% interval `lower` to `upper`, the `theory`'s distance, what it is measured `against`, `note` |

    `distance` is measured from the histogram of the runs. Sampling noise raises it by as much as about 0.4 sqrt(prices / runs), so it
    never reaches 0. The interval allows for this bias, and so lies mostly below `distance`.

    ```ron
    Mixing(times: [1, 10])
    ```
    """
    times: Iterable[float] | str
    market: str | None
    def __init__(self, *, times: Iterable[float] | str, market: str | None = ...) -> None: ...

class Orders(Settings):
    r"""Records everything that happens to every order.

    Table `orders`: `time`, `source` (the order's sender), `order` (its id), `action`, `side`, `price` (the
    limit, or a fill's price; missing for a market order), `quantity` (the shares that the action concerns).

    | `action` | Meaning |
    |---|---|
    | `open` | The order was resting at time 0, from the opening book or the warm-up |
    | `submit` | It reached the market |
    | `fill` | It traded; the resting order's row comes first |
    | `reduce` | Some of it was withdrawn, and the rest keeps its place |
    | `cancel` | All that remained was withdrawn, or could not rest |
    | `expire` | All that remained reached its expiry |
    | `reject` | It was refused: a price outside the market, no shares, a policy that could not be met, or a rule |
    | `miss` | A cancel, reduce or replace came when the order no longer rested, and did nothing |
    | `stop`, `trigger` | `stop`: it began to wait for a trade at its stop price. `trigger`: that trade came |
    | `hide`, `refill` | `hide`: these shares rest unseen. `refill`: these shares of an iceberg came into view |
    | `call` | It joined a call |

    `stop`, `trigger`, `hide`, `refill` and `call` do not change how many shares an order has left. A market order that finds nothing
    outside a call leaves no row.

    ```ron
    Orders()
    ```
    """
    market: str | None
    def __init__(self, *, market: str | None = ...) -> None: ...

class Positions(Settings):
    r"""Each present trader's shares, cash and wealth at regular times.

    Table `positions`, at times 0, `every`, 2 `every` and so on: `time`, `trader`, `population`, `position`, `cash` (in ticks) and
    `wealth` (the cash less fees, and the position at the last price). The numbers are the market's own records, which latency does
    not delay. A source has no account, and so no rows.

    Table `positions_summary`, pooled: `population`, `time`, `runs`, and the mean over the runs of the population's total `position`
    and `wealth_change` since time 0, with `position_std_error`, `wealth_change_std_error` and a `note`. It has at most 101 times.
    They are spread evenly up to the stop time, or are the first 101 if there is no stop time. The totals keep the holdings of those
    who have left since time 0, and neither a deposit nor what a newcomer brings is a change in wealth.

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

    Table `price_distribution`: `price`, `trade_share`, `time_share` (the share of time for which this was the last price),
    `trade_share_std_error`, `time_share_std_error`. A market with over 10,000 prices lists only those visited.

    The standard errors are for long-run values. They are missing, with a warning, if the runs have not settled or are too short to
    show that they have. They are also missing, with no warning, for a price that few runs visit.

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
    | `every` | The time between rows. A row holds the state after the last event at or before its time | at time 0, and at each change of any column |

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
    r"""Statistics of returns and their tail, autocorrelations of returns and trade signs, the spread, and the price's response to trades.

    | Setting | Meaning | Default |
    |---|---|---|
    | `every` | The time step of returns | |
    | `of` | Returns of the `Mid`, or of the last `Trade` price. A return that lacks a mid at either end is left out | `Mid` |
    | `lags` | The longest lag, up to 10,000 | 50 |
    | `tick` | Units of price in a tick, for data in other units | 1 |

    Returns are differences of log prices, so prices must be above zero. Visible trades with one time, side and sender count as one
    market order, with sign +1 for a buy. Everything is pooled over replicates, and no lag reaches from one run into another. An
    auction's trades do not count as market orders, and a crossed book has no mid or spread.

    | In `stylised_facts` | Meaning |
    |---|---|
    | `returns`, `return_mean`, `return_sd`, `return_skewness`, `return_kurtosis` | The number of returns, and their moments. A normal law has kurtosis 3 |
    | `tail_index` | Hill's estimate, from about the largest 5% of absolute returns. Missing if rounding prices to ticks could change it by 10% |
    | `two_sided_share`, `mean_spread` | The share of time with both a bid and an ask, and the mean spread over that time, in ticks |
    | `mean_best_quantity` | The mean shares at a best price |
    | `market_orders`, `mean_wait` | The number of market orders, and the mean wait between them |
    | `wait_variation` | The waits' standard deviation over their mean; 1 for a Poisson clock |
    | `every`, `of`, `note` | The two settings, and any remark on `tail_index` |

    The start and end of a run each cut a wait short. If cut waits take up over 1% of the time, `mean_wait` is the total time over the
    number of market orders. If they take up over 10%, `wait_variation` is also left out.

    | In `lag_profile`, for each `lag` | Meaning |
    |---|---|
    | `returns`, `absolute_returns`, `trade_signs` | Autocorrelations |
    | `return_noise`, `sign_noise` | The standard errors that those autocorrelations would have for independent values |
    | `response` | The mean of a market order's sign times the mid's move in ticks. The move is from just before that order to just before the one `lag` orders later |

    Table `distributions`: `quantity` (`spread`, `best_quantity`, `wait` or `absolute_return`), `value`, `share`, and `survival` (the
    share at or above `value`). Values are rounded down to five significant binary digits.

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

    A party's *surplus* is the sum of the cash that it gained less its fees, the shares that it gained (priced at the final
    fundamental value), and the [private values](information.md#private-values) that it gained. Sources and the opening book have rows
    too, so over a market the surplus sums to the private values gained, less the fees. Gains count from time 0 or a newcomer's entry.
    Shares that were held before then count for nothing, and a leaver's shares are valued at the end like any others. A trader in
    several markets has a row in each. Its private values count in the row for the `market` of the plugin that added it.

    | Table | Rows | Columns |
    |---|---|---|
    | `welfare` | Each trader and source, in each run | `trader`, `population`, `surplus`, and the `private_value` that is part of it |
    | `welfare_runs` | Each population and source, in each run | `population`, `surplus` |
    | `welfare_summary` | Each population and source | `population`, `runs`, the mean `surplus`, `std_error`, the standard deviation `sd` between runs, `note` |
    | `welfare_total` | Each population and source over all observed markets, and one row for `everyone` | As in `welfare_summary`. With several markets, `market` is `all` |

    For `paired` points, `paired_differences` compares everyone's `surplus`, and each population's under a name such as
    `surplus of noise`. Both are summed over all markets. If the fundamental's tails are so heavy that its variance is infinite, the
    errors are left out.

    ```ron
    Welfare()
    ```
    """
    market: str | None
    def __init__(self, *, market: str | None = ...) -> None: ...

class FiniteTraffic(Settings):
    r"""The exact theory of `ZeroIntelligence` with at most `max_orders` resting orders, set beside the runs.

    The theory is a Markov chain, whose state is the last price and all resting orders. The chain turns a limit order away while the
    book holds `max_orders`, though the simulation has no such cap. The plugin compares the same quantities as `LowTraffic`. Unlike
    `LowTraffic`, it also holds where one limit order makes another more likely. It gives the law of T if you set `times`. With
    `FirstPassage` it also does so unasked, if that takes about a second or less.

    | Setting | Meaning | Default |
    |---|---|---|
    | `max_orders` | The cap on resting orders. The number of states grows fast with it: 2 is cheap, and 4 is out of reach for 40 prices | |
    | `max_states` | A larger chain is refused before the run. Each state takes about 300 bytes | 1,000,000 |
    | `times` | More times at which to give P(T <= t) | `[]` |

    | Table | Columns |
    |---|---|
    | `finite_traffic_prices` | `price`, `probability` (per trade), `time_probability` (missing if waits depend on the event before) |
    | `finite_traffic_passage` | `mean`, `sd`, `upper_probability`, `median` |
    | `finite_traffic_passage_law`, `finite_traffic_survival` | As for `LowTraffic`, without `gamma_mixture` |
    | `finite_traffic_mixing`, `finite_traffic_mixing_time` | As for `LowTraffic` |
    | `finite_traffic_chain` | `states`, `cap_share` (the share of limit orders that the cap turns away) |

    ```ron
    FiniteTraffic(max_orders: 2)
    ```
    """
    max_orders: float | str
    max_states: float | None | str
    times: Iterable[float] | str
    market: str | None
    def __init__(self, *, max_orders: float | str, max_states: float | None | str = ..., times: Iterable[float] | str = ..., market: str | None = ...) -> None: ...

class LowTraffic(Settings):
    r"""The exact theory of `ZeroIntelligence` as rho goes to 0, set beside the runs.

    It reads the model from the scenario. With `FirstPassage` it compares T, with `PriceDistribution` the prices, and with `Mixing`
    the distance from the long-run law. The theory also holds under `Regimes` or under `SemiMarkov`, unless one limit order makes
    another more likely. Where waits depend on the previous event, it gives means, but no probabilities at given times. Where its
    assumptions fail it says why, and gives no number.

    | Setting | Meaning | Default |
    |---|---|---|
    | `times` | More times at which to give P(T <= t) | `[]` |

    | Table | Columns |
    |---|---|
    | `low_traffic_transitions` | `from`, `to`, `probability`: the chance of each move from one trade price to the next. Only non-zero chances are listed, and only if there are under 100,000 |
    | `low_traffic_prices` | `price`, `probability`, and the runs' `simulated`, `std_error`, `relative_error` |
    | `low_traffic_passage` | `mean`, `sd`, `upper_probability`, `median` |
    | `low_traffic_passage_law` | `time`, `probability` of T <= time, the paper's `gamma_mixture`, and `simulated`. The times are the theory's quantiles 0.001, 0.01, 0.02 .. 0.99, 0.999, the runs' upper quantiles, and `times` |
    | `low_traffic_survival` | `time`, `probability`, and the runs' `simulated`, `lower`, `upper`; at the times of `first_passage_survival` |
    | `low_traffic_mixing` | `time`, `distance`; at the times of `Mixing` |
    | `low_traffic_mixing_time` | With `Mixing`: `mixing_time` (when the distance falls to 1/4) and `relaxation_time` (when the chain's slowest mode falls to 1/e; missing if that mode cannot be told from the next) |
    | `low_traffic_random_walk` | `steps`, `probability`: the paper's formula for the number of price changes, up to 10,000 |

    Where runs are censored, `comparison` has `passage_probability`, which is P(T <= t) at the last time in `first_passage_survival`.
    The Gamma mixture and the random walk need window 1, equal rates for buyers and sellers, and a start midway between the barriers.

    ```ron
    LowTraffic(times: [250, 1000])
    ```
    """
    times: Iterable[float] | str
    market: str | None
    def __init__(self, *, times: Iterable[float] | str = ..., market: str | None = ...) -> None: ...

class QueueTheory(Settings):
    r"""The long-run law of each side's depth under `ZeroIntelligence`, set beside the runs.

    Limit orders may be on a `Renewal` clock, and market orders must be Poisson. An arriving limit order finds k orders resting on its
    side with probability (1 - s) s^k, where s solves s = A(mu (1 - s)). Here mu is the rate of the market orders that take from that
    side, and A is the Laplace transform of the wait between limit orders. The mean depth over time is rho / (1 - s).

    Under `Regimes`, `SemiMarkov` or another clock that describes its *phases* (its hidden states, such as regimes), both kinds of
    order may depend on the phase. The law is then matrix-geometric.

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

    It estimates the chance that the price reaches the `target` barrier before the other barrier, and before the scenario's `stop`.
    Each replicate runs many simulations, called *particles*, and gives one unbiased estimate. A particle that ends short of the
    target is replaced by a fork of one that has come closer. Particles are not ordinary runs, so no other plugin's table gets rows,
    and a warning names each other observer.

    | Setting | Meaning | Default |
    |---|---|---|
    | `target` | `Upper` or `Lower` | |
    | `particles` | Simulations in each replicate. Each has its own warm-up, and takes 100 kB or more | 1,000 |

    Table `splitting`, a row for each replicate: `probability`, `lineages` (the effective number of starting particles whose
    descendants make up the estimate) and `levels` (the rounds of replacement). Table `splitting_summary`: the mean `probability`,
    `std_error`, `replicates`, `lineages` in all, and `caution`, which repeats any warning. Use 8 replicates or more. With under 15
    lineages there is no standard error. The row in `runs` adds up all the particles' paths.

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

    It has the assumptions of `LowTraffic`, and allows any barriers, any start, and different rates for buyers and sellers. With
    different rates, rho is the greater of the two sides' loads, and both limit rates scale with rho. It gives no number at a load
    over 0.6, or where its error estimate is over 15%. A case that would take over about a minute is refused before the run.

    | Setting | Meaning | Default |
    |---|---|---|
    | `terms` | The number of terms, up to 8. The work grows as the number of prices times (2 window)^terms. Fewer than 3 terms cost as much as 3 | 4 |

    | Table | Columns |
    |---|---|
    | `traffic_series_passage` | `mean`, `error_estimate` (in units of time), `upper_probability`, `upper_error_estimate`, `load` |
    | `traffic_series_terms` | `power` of rho, from -1; its `coefficient` in mean T on Poisson clocks; and `upper_coefficient`, the coefficient of rho^(`power` + 1) in the chance of reaching the upper barrier first |

    ```ron
    TrafficSeries(terms: 3)
    ```
    """
    terms: float | None | str
    market: str | None
    def __init__(self, *, terms: float | None | str = ..., market: str | None = ...) -> None: ...

class Plot(Settings):
    r"""Draws a figure from any table, and puts it at the top of the report.

    The figure has one panel, with all the points of the sweep. Columns are named as in the table's DataFrame, which has a column for
    each swept name. So `x` and `by` may be swept names: `x: "rho", by: "window"` draws `y` against rho, with a series for each
    window.

    | Setting | Meaning | Default |
    |---|---|---|
    | `table`, `x`, `y` | The table, and a column for each axis. `x` may be a swept name, or a column of text | |
    | `by` | A column or a swept name. Each of its values gets a series | |
    | `error` | A column of standard errors. Bars reach two of them either way | |
    | `theory` | Any second column of the table, drawn as a line beside `y`. It need not hold a theory. The legend gives its column name, and calls `y` "simulated" | |
    | `only` | The rows to draw, as in `{"population": "maker"}` | all |
    | `log` | The axes that are logarithmic: `["x", "y"]` | none |
    | `mark` | `Points`, `Line`, `Steps` or `Bars` | `Points` with `error`, `theory` or `reference`; otherwise `Line` |
    | `title`, `x_label`, `y_label` | Text | from the columns |
    | `reference` | Known values to draw beside the runs: `[(x: 1, y: 6.5, by: "a")]`, where `by` may be left out | |
    | `reference_label` | What the legend calls the `reference` values | `reference` |

    Each market also gets its own series, as does each value of a swept name that neither `x` nor `by` uses, up to eight series in
    all. If a table has many rows for each run, as `trades` does, only the first replicate is drawn. `Plot` takes no means: rows of
    one series that share an `x` are drawn as separate points, so plot a summary table to show a mean.

    To order several plots, mention their titles in that order in the scenario's `description`. The `reference` values are kept in the
    table `plot_references`, and do not change with the scenario's settings.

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

    The file may be up to 256 MB, in UTF-8, UTF-16 or Windows-1252. These layouts are read:

    - One number on each line, with no `column` given. Lines of text above the first number are skipped.
    - A table whose cells are separated by commas, semicolons or tabs. `column` is a name in its header, in upper or lower case. Lines above the header are skipped.
    - Decimal commas, as in `0,3`, but only where semicolons or tabs separate the cells.

    Blank lines, and comments that start with `#`, are skipped. A file is refused if it has:

    - A value that is negative or is not a number, such as an empty cell, `NA` or `#DIV/0!`; or no value above zero.
    - Several cells on a line when no `column` is given, or more cells than the header has.
    - No header with the `column`, a header that names it twice, or the same header again further down.
    - A row of totals: a cell that says `total`, `grand total`, `sum`, `mean` or `average`, or a last value that is the sum of the others. The sum is checked only after 4 values above zero, or 10 if it is a whole number.
    - Both `,` and `.` in its numbers, or numbers that could all have a thousands separator: `1,250` in a file with tabs, or `1.250` in one with semicolons.
    - A first line of just `0` above decimals with no other zero, since pandas writes such a header. If it is a value, write `0.0`.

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
