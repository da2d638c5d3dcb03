//! The `kqfuzz` command.

fn main() -> std::process::ExitCode {
    kqfuzz::main()
}
