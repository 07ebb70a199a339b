//! The program, with the tests' plugins added.

fn main() -> std::process::ExitCode {
    tickwalk::main(tickwalk_tests::registry())
}
