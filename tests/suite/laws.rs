//! Every law, at lopsided settings, as a renewal clock draws it.

use statrs::distribution::{ContinuousCDF, Gamma, LogNormal, Pareto, Weibull};
use tickwalk::engine::Law;
use tickwalk::prelude::*;

use crate::support::*;

/// Reads a law as a scenario would.
fn law(text: &str) -> Law {
    #[derive(Deserialize)]
    struct Holder {
        law: Law,
    }
    impl Plugin for Holder {
        const NAME: &str = "Holder";

        fn build(&self, _: &mut Model) -> Result<(), Error> {
            Ok(())
        }
    }
    let (sender, receiver) = std::sync::mpsc::channel();
    let registry = registry().with_named("Holder", move |holder: &mut Holder| {
        sender.send(holder.law.clone()).map_err(|_| Error::new("closed"))
    });
    tickwalk::testing::run(
        &registry,
        &scenario(9, &format!("{AUCTION}, Holder(law: {text})"), "stop: (events: 1)"),
    );
    receiver.recv().unwrap()
}

fn draws(draw: impl Fn(&mut Stream) -> f64) -> Vec<f64> {
    let mut rng = Stream::from_seed(1);
    (0..200_000).map(|_| draw(&mut rng)).collect()
}

fn share_above(values: &[f64], threshold: f64) -> Vec<f64> {
    values.iter().map(|&value| f64::from(u8::from(value > threshold))).collect()
}

const MIXTURE: &str = "Mixture(parts: [(weight: 9, law: Exponential(scale: 0.01)), (weight: 1, law: Exponential(scale: 50))], scale: 2)";

#[test]
fn continuous_laws_fit_their_distribution_functions() {
    type Cdf = Box<dyn Fn(f64) -> f64>;
    fn cdf(law: impl ContinuousCDF<f64, f64> + 'static) -> Cdf {
        Box::new(move |x| law.cdf(x))
    }
    let cases: [(&str, Cdf); 10] = [
        ("Exponential(scale: 0.003)", Box::new(|x| exponential_cdf(x / 0.003))),
        ("Weibull(shape: 0.3, scale: 40)", cdf(Weibull::new(0.3, 40.0).unwrap())),
        ("Weibull(shape: 25, scale: 0.2)", cdf(Weibull::new(25.0, 0.2).unwrap())),
        ("Gamma(shape: 0.3, scale: 70)", cdf(Gamma::new(0.3, 1.0 / 70.0).unwrap())),
        ("Gamma(shape: 300, scale: 0.02)", cdf(Gamma::new(300.0, 50.0).unwrap())),
        ("LogNormal(sigma: 3.5, scale: 0.01)", cdf(LogNormal::new(0.01f64.ln(), 3.5).unwrap())),
        ("Pareto(shape: 0.4, scale: 7)", cdf(Pareto::new(7.0, 0.4).unwrap())),
        ("MittagLeffler(beta: 1, scale: 9)", Box::new(|x| exponential_cdf(x / 9.0))),
        ("Uniform(min: 2, max: 3, scale: 10)", Box::new(|x| x / 10.0 - 2.0)),
        (MIXTURE, Box::new(|x| 0.9 * exponential_cdf(x / 0.02) + 0.1 * exponential_cdf(x / 100.0))),
    ];
    for (text, cdf) in cases {
        let law = law(text);
        let values = draws(|rng| law.sample(rng));
        assert!(fit_p_value(values.clone(), &cdf) > 0.001, "{text}");
        assert!(
            fit_p_value(values, |x| cdf(1.1 * x)) < 0.001,
            "{text}: the test must notice a wrong scale"
        );
    }
}

#[test]
fn mittag_leffler_has_the_known_survival() {
    for (beta, survivals) in [
        (0.5, [0.723578, 0.427584, 0.170578]),
        (0.7, [0.809159, 0.399612, 0.077363]),
        (0.9, [0.878096, 0.376066, 0.017259]),
    ] {
        let law = law(&format!("MittagLeffler(beta: {beta}, scale: 30)"));
        let values = draws(|rng| law.sample(rng));
        [3.0, 30.0, 300.0]
            .into_iter()
            .zip(survivals)
            .for_each(|(time, survival)| assert_mean(&share_above(&values, time), survival));
    }
}

#[test]
fn discrete_laws_give_each_value_its_share() {
    let cases = [
        ("Integers(min: 3, max: 6)", [0.75, 0.25]),
        ("Empirical(values: [1, 3, 3, 5, 900])", [0.4, 0.2]),
    ];
    for (text, above_3_and_5) in cases {
        let law = law(text);
        let values = draws(|rng| law.sample(rng));
        [3.0, 5.0]
            .into_iter()
            .zip(above_3_and_5)
            .for_each(|(threshold, share)| assert_mean(&share_above(&values, threshold), share));
    }
    assert_eq!(law("Fixed(scale: 2.5)").sample(&mut Stream::from_seed(1)), 2.5);
}

#[test]
fn moments_transforms_and_covering_draws_agree_with_the_draws() {
    let laws = [
        "Exponential(scale: 3)",
        "Weibull(shape: 0.6, scale: 4)",
        "Gamma(shape: 0.3, scale: 5)",
        "LogNormal(sigma: 0.8, scale: 2)",
        "Pareto(shape: 9, scale: 2)",
        "Uniform(min: 1, max: 9)",
        "Integers(min: 0, max: 7)",
        "Empirical(values: [0, 1, 1, 8])",
        MIXTURE,
    ];
    for text in laws {
        let law = law(text);
        assert_mean(&draws(|rng| law.sample(rng)), law.mean());
        assert_mean(&draws(|rng| (law.sample(rng) - law.mean()).powi(2)), law.variance());
        assert_mean(&draws(|rng| (-0.4 * law.sample(rng)).exp()), law.laplace(0.4).unwrap());
        assert_mean(
            &draws(|rng| law.sample_covering(rng).unwrap()),
            law.mean() + law.variance() / law.mean(),
        );
    }
    let heavy = law("MittagLeffler(beta: 0.6, scale: 2)");
    assert_mean(&draws(|rng| (-0.4 * heavy.sample(rng)).exp()), heavy.laplace(0.4).unwrap());
    assert_eq!(
        [heavy.mean(), law("Pareto(shape: 1)").mean(), law("Pareto(shape: 2)").variance()],
        [f64::INFINITY; 3]
    );
}

#[test]
fn a_law_without_a_scale_takes_the_mean_wait_that_it_replaces() {
    let waits = |law: &str| {
        let plugins = format!(
            r#"ZeroIntelligence(limit_rate: (buy: 0.25, sell: 0), market_rate: 0, window: 1), Orders(), Renewal(sources: ["limit_buy"], wait: {law})"#
        );
        gaps(&run(9, &plugins, "stop: (events: 2e4)").submissions("limit_buy"))
    };
    ["Weibull(shape: 0.7)", "LogNormal(sigma: 1)", "Empirical(values: [1, 50])", "Triangle()"]
        .iter()
        .for_each(|law| assert_mean(&waits(law), 4.0));
    assert_mean(&waits("Gamma(shape: 3, scale: 5)"), 15.0);
    assert!(fit_p_value(waits("Pareto(shape: 0.9)"), |wait| 1.0 - (4.0 / wait).powf(0.9)) > 0.001);
}

#[test]
fn an_empirical_file_is_found_beside_the_scenario_and_counts_for_its_identity() {
    let sandbox = Sandbox::new();
    let plugins = format!(
        r#"{AUCTION}, Orders(), Renewal(sources: ["limit_buy"], wait: Empirical(file: "wäits 1.csv", column: "wait", scale: 1))"#
    );
    sandbox.write("deep/s.ron", scenario(1000, &plugins, "seed: 1, stop: (time: 10)"));
    sandbox.write("deep/wäits 1.csv", utf16("\u{feff}id;wait\r\n1;2,5\r\n", u16::to_le_bytes));
    sandbox.expect(0, "run deep/s.ron --out a");
    let times = numbers(&sandbox.results("a"), "orders", "time");
    assert!([2.5, 5.0, 7.5, 10.0].iter().all(|time| times.contains(time)));
    sandbox.write("deep/wäits 1.csv", "wait\n3\n");
    assert_contains(&sandbox.expect(2, "run deep/s.ron --out a --resume"), "had other contents");
}

#[test]
fn laws_drawn_in_blocks_fit_those_drawn_one_by_one() {
    #[derive(Clone)]
    struct Drawer(Law, std::sync::mpsc::Sender<Vec<f64>>);
    impl tickwalk::engine::Timer for Drawer {
        fn schedule(&mut self, dial: &mut tickwalk::engine::Dial) -> f64 {
            self.1.send((0..100_000).map(|_| self.0.sample(dial.rng())).collect()).unwrap();
            f64::INFINITY
        }

        fn revise(&mut self, _: &mut tickwalk::engine::Dial, due: f64) -> f64 {
            due
        }
    }
    let laws = [
        "Exponential(scale: 3)",
        "Weibull(shape: 0.05)",
        "Weibull(shape: 0.7)",
        "Weibull(shape: 100)",
        "Pareto(shape: 0.05)",
        "Pareto(shape: 30)",
        "MittagLeffler(beta: 0.1)",
        "MittagLeffler(beta: 0.7)",
        "MittagLeffler(beta: 1)",
        "Gamma(shape: 2)",
        MIXTURE,
    ];
    for text in laws {
        let (law, (sender, receiver)) = (law(text), std::sync::mpsc::channel());
        let drawer = Drawer(law.clone(), sender);
        let registry = with_custom(move |model| {
            model.source("drawer", Clock::poisson(1.0), |_| {});
            model.claim(&model.sources(), &[], drawer.clone()).unwrap();
        });
        tickwalk::testing::run(&registry, &scenario(9, "Custom()", "stop: (time: 1)"));
        let (blocks, plain) =
            (receiver.recv().unwrap(), tickwalk_stats::sorted(draws(|rng| law.sample(rng))));
        for share in [0.001, 0.01, 0.1, 0.3, 0.5, 0.7, 0.9, 0.99, 0.999_f64] {
            let above =
                share_above(&blocks, plain[(2e5 * share) as usize]).iter().sum::<f64>() / 1e5;
            assert_agrees(above, 1.0 - share, (share * (1.0 - share) * 1.5e-5).sqrt());
        }
        assert!(
            gaps(&tickwalk_stats::sorted(blocks)).iter().all(|&gap| gap > 0.0),
            "{text} repeats a draw"
        );
    }
}
