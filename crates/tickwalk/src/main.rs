//! The `tickwalk` program.

fn main() -> std::process::ExitCode {
    tickwalk::main(tickwalk::registry())
}
