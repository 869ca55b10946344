//! Lets the unit tests of any layer describe a melt in YAML.

use crate::config::{Config, Document};
use crate::measure::Finding;
use crate::parallel::Comm;
use crate::scf::Problem;
use crate::setup::Setup;

pub(crate) fn config(input: &str) -> Config {
    Config::read(&Document::parse(input, "test".as_ref()).unwrap()).unwrap()
}

/// The problem that an input sets, before any solve.
pub(crate) fn problem(input: &str) -> Problem {
    Setup::new(&Comm::alone(), &config(input)).unwrap().problem
}

pub(crate) fn solve(input: &str) -> Finding {
    crate::run::solve_alone(&config(input)).unwrap().1
}

/// Runs so many cases of a property test, the same ones every time.
pub(crate) fn seeded(cases: u32) -> proptest::test_runner::TestRunner {
    use proptest::test_runner::{Config, RngSeed, TestRunner};
    TestRunner::new(Config { cases, rng_seed: RngSeed::Fixed(2), failure_persistence: None, ..Default::default() })
}
