//! Holds the book to a list that is searched in full at every step.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use tickwalk_book::*;

#[derive(Clone, Copy, Debug, PartialEq)]
struct Entry {
    id: u64,
    owner: u32,
    side: Side,
    price: Price,
    quantity: Quantity,
}

impl From<Resting> for Entry {
    fn from(r: Resting) -> Entry {
        Entry { id: r.id.0, owner: r.owner.0, side: r.side, price: r.price, quantity: r.quantity }
    }
}

#[derive(Clone, Default)]
struct Naive(Vec<Entry>);

type Report = (Vec<(Entry, Quantity)>, Quantity, Remainder);

impl Naive {
    fn side(&self, side: Side) -> Vec<Entry> {
        let mut entries: Vec<_> = self.0.iter().filter(|e| e.side == side).copied().collect();
        entries.sort_by_key(|e| -i128::from(e.price) * i128::from(side.sign()));
        entries
    }

    fn reduce(&mut self, id: u64, by: Quantity) -> Option<Entry> {
        let entry = self.0.iter_mut().find(|e| e.id == id)?;
        let before = *entry;
        entry.quantity = entry.quantity.saturating_sub(by);
        self.0.retain(|e| e.quantity > 0);
        Some(before)
    }

    fn submit(&mut self, id: u64, owner: u32, order: Order, rule: SelfTrade) -> Report {
        let before = self.clone();
        let (mut met, mut left, mut blocked, mut crosses) = (vec![], order.quantity, false, false);
        for entry in self.side(order.side.opposite()) {
            let acceptable = order.price.is_none_or(|limit| match order.side {
                Side::Buy => entry.price <= limit,
                Side::Sell => entry.price >= limit,
            });
            if !acceptable || left == 0 || blocked {
                break;
            }
            crosses = true;
            if entry.owner == owner && rule == SelfTrade::CancelIncoming {
                blocked = true;
            } else if entry.owner == owner && rule == SelfTrade::CancelResting {
                self.reduce(entry.id, entry.quantity);
                met.push((entry, 0));
            } else {
                let traded = left.min(entry.quantity);
                self.reduce(entry.id, traded);
                met.push((entry, traded));
                left -= traded;
            }
        }
        if order.quantity == 0
            || (order.policy == Policy::FillOrKill && left > 0)
            || (order.policy == Policy::PostOnly && crosses)
        {
            *self = before;
            return (vec![], order.quantity, Remainder::Rejected);
        }
        let may_rest = matches!(order.policy, Policy::Rest | Policy::PostOnly) && !blocked;
        match order.price {
            Some(price) if may_rest && left > 0 => {
                self.0.push(Entry { id, owner, side: order.side, price, quantity: left });
                (met, left, Remainder::Rested)
            }
            _ => (met, left, Remainder::Cancelled),
        }
    }
}

#[derive(Clone, Debug)]
enum Step {
    Submit(u32, Order, SelfTrade),
    Reduce { age: u64, by: Quantity },
    Clear,
}

fn step(prices: BoxedStrategy<Price>, cancels: u32) -> impl Strategy<Value = Step> {
    use Policy::*;
    use proptest::sample::select;
    let policy = select(vec![Rest, Rest, Rest, PostOnly, PostOnly, ImmediateOrCancel, FillOrKill]);
    let rule = select(vec![SelfTrade::Allow, SelfTrade::CancelResting, SelfTrade::CancelIncoming]);
    let price = proptest::option::weighted(0.9, prices);
    let submit = (0..4u32, select(&Side::BOTH[..]), price, 0..8u64, policy, rule).prop_map(
        |(owner, side, price, quantity, policy, rule)| {
            let order =
                price.map_or(Order::market(side, quantity), |p| Order::limit(side, p, quantity));
            Step::Submit(owner, order.with(policy), rule)
        },
    );
    let reduce = (0..40u64, 0..12u64).prop_map(|(age, by)| Step::Reduce { age, by });
    prop_oneof![600 => submit, cancels => reduce, 1 => Just(Step::Clear)]
}

fn steps() -> impl Strategy<Value = Vec<Step>> {
    let prices = prop_oneof![
        Just((1..5i64).boxed()),
        Just((-200..200i64).boxed()),
        Just((1..1_000_000_000i64).boxed()),
        Just(prop_oneof![i64::MIN..i64::MIN + 99, i64::MAX - 99..=i64::MAX].boxed()),
    ];
    (prices, prop_oneof![Just(1), Just(300)])
        .prop_flat_map(|(prices, cancels)| proptest::collection::vec(step(prices, cancels), 0..700))
}

fn assert_same(book: &Book, naive: &Naive) {
    for side in Side::BOTH {
        let entries = naive.side(side);
        assert_eq!(book.orders(side).map(Entry::from).collect::<Vec<_>>(), entries);
        assert_eq!(book.best(side), entries.first().map(|e| e.price));
        assert_eq!(book.depth(side), entries.iter().map(|e| e.quantity).sum());
        let queues: Vec<_> = entries.chunk_by(|a, b| a.price == b.price).collect();
        assert_eq!(book.levels(side).count(), queues.len());
        for (level, queue) in book.levels(side).zip(queues) {
            let quantity = queue.iter().map(|e| e.quantity).sum();
            assert_eq!((level.price, level.orders), (queue[0].price, queue.len()));
            assert_eq!((level.quantity, book.quantity_at(side, level.price)), (quantity, quantity));
            assert!(book.orders_at(side, level.price).map(Entry::from).eq(queue.iter().copied()));
        }
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 300,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn the_book_equals_a_naive_one(steps in steps()) {
        let (mut book, mut naive) = (Book::default(), Naive::default());
        for (id, step) in (0u64..).zip(steps) {
            match step {
                Step::Submit(owner, order, rule) => {
                    let mut met = vec![];
                    let outcome = book.submit(OrderId(id), Owner(owner), order, rule, |m| {
                        met.push((m.resting.into(), m.traded));
                    });
                    let report = (met, outcome.remaining, outcome.remainder);
                    assert_eq!(report, naive.submit(id, owner, order, rule));
                }
                Step::Reduce { age, by } => {
                    let id = id.saturating_sub(age);
                    assert_eq!(book.reduce(OrderId(id), by).map(Entry::from), naive.reduce(id, by));
                    let mut all: Vec<_> = (0..).map_while(|n| book.nth(n)).map(Entry::from).collect();
                    all.sort_by_key(|e| e.id);
                    assert_eq!(all, naive.0);
                }
                Step::Clear => {
                    book.clear();
                    naive.0.clear();
                }
            }
            assert_same(&book, &naive);
        }
    }
}

#[test]
fn an_order_that_would_overflow_the_depth_is_rejected() {
    let mut book = Book::default();
    let order = Order::limit(Side::Buy, 1, i64::MAX as u64);
    let mut submit = |id| book.submit(OrderId(id), Owner(0), order, SelfTrade::Allow, |_| {});
    assert_eq!(submit(1).remainder, Remainder::Rested);
    assert_eq!(submit(2).remainder, Remainder::Rejected);
}
