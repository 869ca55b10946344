fn main() -> std::process::ExitCode {
    scft_mpi::main()
}
