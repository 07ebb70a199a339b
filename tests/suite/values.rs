//! Values arrive as they were written, and leave in a form that is safe to show.

use crate::support::*;

fn simple(market: &str, more: &str) -> String {
    format!(
        "Scenario(markets: [Market({market})], plugins: [{AUCTION}, Trades()], seed: 1, {more})"
    )
}

#[test]
fn raw_strings_attributes_and_suffixes_are_read() {
    let name = format!("a\"{}//\\", "(".repeat(30));
    let plain = run_text(&simple(&format!("name: {name:?}, max_price: 40"), "stop: (time: 50.5)"));
    assert_eq!(plain.texts("trades", "market")[0], name);
    let market = format!("name: r#\"{name}\"#, r#max_price: 0x28u8");
    let text = simple(&market, "stop: (time: 50.5f32)").replace("Trades", "r#Trades");
    for attributes in ["", "#![type = \"Vec<[u8]>\"]\n", "#![enable(implicit_some) /* ] */]"] {
        assert_same_tables(&plain, &run_text(&format!("{attributes}{text}")));
    }
}
