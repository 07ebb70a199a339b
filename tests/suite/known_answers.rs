//! The checks of `tickwalk validate`.

use tickwalk::prelude::*;
use tickwalk_validation::CHECKS;

use crate::support::*;

/// For each check, a small change to each of its models.
const WRONG: &[(&str, &str, &str)] = &[
    ("paper", "market_rate: 1,", "market_rate: 0.7,"),
    ("low-traffic", "sell: 1.1e-4", "sell: 1.13e-4"),
    ("finite-traffic", "limit_rate: 0.1,", "limit_rate: 0.102,"),
    ("splitting", "buy: 2e-6", "buy: 2.04e-6"),
    ("queues", "limit_rate: 0.5,", "limit_rate: 0.51,"),
    ("queues", "shape: 4,", "shape: 3.9,"),
    ("semi-markov", "beta: 0.7", "beta: 0.69"),
    ("semi-markov", "shape: 0.4", "shape: 0.35"),
    ("mixing", "limit_rate: 0.02,", "limit_rate: 0.025,"),
    ("dependent-flows", "\"limit_buy\": 3,", "\"limit_buy\": 3.3,"),
    ("hawkes", "branching: 0.4,", "branching: 0.41,"),
    ("cont-stoikov-talreja", "market_rate: 0.94", "market_rate: 1.3"),
    ("santa-fe", "market_rate: 1,", "market_rate: 0.8,"),
    ("santa-fe", "cancel_rate: 0.1)", "cancel_rate: 0.103)"),
    ("immigration-death", "rate: 0.1", "rate: 0.102"),
    ("queue-reactive", "[1.5,", "[1.7,"),
    ("queue-reactive", "move_probability: 0.3", "move_probability: 0.31"),
    ("call-auction", "max_price: 10", "max_price: 12"),
    ("race", "count: 10,", "count: 9,"),
    ("newcomers", "arrivals: 2,", "arrivals: 2.1,"),
    ("newcomers", "max: 6", "max: 6.4"),
    ("fundamental", "volatility: 2,", "volatility: 2.08,"),
    ("fundamental", "reversion: 0.1,", "reversion: 0.12,"),
    ("imitation", "mutation: 0.2", "mutation: 0.25"),
    ("imitation", "mutation: 0)", "mutation: 0.01)"),
    ("abides-rmsc04", "rate: 0.0057", "rate: 0.008"),
    ("bristol", "period: 30", "period: 5"),
    ("wah-wellman", "sd: 2236", "sd: 1900"),
    ("avellaneda-stoikov", "-23.78", "-29"),
    ("glosten-milgrom", "InformedTakers(share: \"$informed\")", "InformedTakers(share: 0.4)"),
    ("sniping", "delay: 0.001", "delay: 0.0014"),
    ("kirman", "mutation: 0.1", "mutation: 0.16"),
    ("gode-sunder", "GodeSunder(", "GodeSunder(constrained: false, "),
];

#[test]
fn every_check_passes_and_fails_on_a_wrong_model() {
    for check in CHECKS {
        let right = check.run(&registry(), 1).unwrap();
        assert!(
            !right.is_empty() && right.iter().all(|finding| finding.holds()),
            "{}: {right:#?}",
            check.name
        );
        let changes: Vec<_> = WRONG.iter().filter(|change| change.0 == check.name).collect();
        assert!(!changes.is_empty(), "{} has no wrong model", check.name);
        for (name, from, to) in changes {
            let mut wrong = check.run_altered(&registry(), 1, from, to).unwrap();
            // A comparator has followed the change, so the answers are those of the right model.
            wrong.iter_mut().zip(&right).for_each(|(wrong, right)| wrong.theory = right.theory);
            let is_rejected =
                wrong.iter().any(|finding| finding.std_error > 0.0 && !finding.holds());
            assert!(is_rejected, "{name} passes with {to}: {wrong:#?}");
        }
    }
}

#[test]
fn intervals_cover_their_known_answers() {
    let printed = Sandbox::new().expect(0, "validate --coverage=200");
    assert_contains(&printed, "cover about 95%");
    assert_contains(&printed, "drawn: 300 cases");
}

/// Cancels 3% too fast.
#[derive(Deserialize)]
struct Hasty {
    rate: Rate,
}

impl Plugin for Hasty {
    const NAME: &str = "Cancellations";

    fn build(&self, model: &mut Model) -> Result<(), Error> {
        let rate = 1.03 * self.rate.get();
        model.source(
            "cancellation",
            Clock::following(move |market| rate * market.book().resting_orders() as f64),
            |turn| {
                let order = turn.random_order().unwrap();
                turn.cancel(order.id);
            },
        );
        Ok(())
    }
}

#[test]
fn validate_fails_on_a_model_that_is_slightly_wrong() {
    let validate = |registry| {
        tickwalk::main_with_args(registry, ["tickwalk", "validate", "immigration"].map(Into::into))
    };
    assert_eq!(validate(registry()), 0);
    assert_eq!(validate(registry().with::<Hasty>()), 1);
}
