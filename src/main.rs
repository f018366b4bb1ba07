fn main() -> std::process::ExitCode {
    traceview::main()
}
