//! The `ebbd` command.

fn main() -> std::process::ExitCode {
    ebbd::main()
}
