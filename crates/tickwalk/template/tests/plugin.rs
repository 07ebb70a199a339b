// Tests of the plugin.

use tickwalk::testing;

const SCENARIO: &str = include_str!("../scenario.ron");

#[test]
fn it_is_repeatable_and_keeps_the_book_sound() {
    testing::check(&my_plugin::registry(), SCENARIO);
}

#[test]
fn neighbouring_trade_signs_have_correlation_2p_minus_1() {
    let results = testing::run(&my_plugin::registry(), SCENARIO);
    let column = |name| results["lag_profile"].column::<f64>(name);
    let (found, errors) = (column("trade_signs"), column("sign_noise"));
    let persistence = column("persistence");
    for (row, lag) in results["lag_profile"].column::<i64>("lag").into_iter().enumerate() {
        let error = found[row] - (2.0 * persistence[row] - 1.0);
        assert!(lag > 1 || error.abs() < 4.0 * errors[row], "{error}");
    }
}
