//! Any pair of files is refused, or replays without breaking an invariant. A `~` parts the two.
#![no_main]

use tickwalk_engine::Registry;
use tickwalk_engine::run::Failure;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut settings = String::new();
    for (name, contents) in
        ["messages", "book"].into_iter().zip(bytes.splitn(2, |&byte| byte == b'~'))
    {
        let path =
            std::env::temp_dir().join(format!("tickwalk-fuzz-{}-{name}", std::process::id()));
        std::fs::write(&path, contents).expect("a temporary file");
        settings += &format!("{name}: {path:?}, ");
    }
    let scenario =
        format!("Scenario(markets: [Market(max_price: 1e15)], plugins: [Replay({settings})])");
    match tickwalk_engine::testing::try_check(
        &tickwalk_lobster::register(Registry::default()),
        &scenario,
    ) {
        Ok(()) | Err(Failure::Input(_)) => {}
        Err(failure) => panic!("{failure}"),
    }
});
