//! The whole tickwalk program, with this crate's plugin added.

fn main() -> std::process::ExitCode {
    tickwalk::main(my_plugin::registry())
}
