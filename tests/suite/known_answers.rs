//! The checks of `tickwalk validate`.

use tickwalk::prelude::*;
use tickwalk_validation::CHECKS;

use crate::support::*;

#[test]
fn every_check_passes() {
    for check in CHECKS {
        let findings = check.run(&registry(), 1).unwrap();
        assert!(
            !findings.is_empty() && findings.iter().all(|finding| finding.holds()),
            "{}: {findings:#?}",
            check.name
        );
    }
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
