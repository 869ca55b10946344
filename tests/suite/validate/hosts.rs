//! Jobs across two hosts, which `scripts/two-hosts.sh` makes on this machine.

use crate::harness::{Case, assert_near, in_repository, number};
use crate::studies::sweeps::boundaries;

fn across(case: &Case, arguments: &str) {
    let script = in_repository("scripts/two-hosts.sh");
    let ended = case.shell(&format!("{} $0 {arguments} --overwrite --threads 1", script.display()));
    assert_eq!(ended.code, Some(0), "{ended:#?}");
}

#[test]
#[ignore = "needs network namespaces"]
fn a_solve_and_a_sweep_give_the_same_on_two_hosts_as_on_one() {
    let case = Case::shipped("dg");
    let script = in_repository("scripts/two-hosts.sh");
    let names = case.shell(&format!("{} sh -c 'touch /dev/shm/$(hostname); hostname; ls /dev/shm'", script.display()));
    assert!(["first", "second"].iter().all(|name| names.stdout.matches(name).count() == 4), "{names:#?}");

    for (case, keys) in [(case, "symmetry=auto"), (Case::shipped("paper/hexagonal"), "symmetry=none")] {
        let alone = case.solve(1, keys);
        across(&case, &format!("run.yaml --set {keys}"));
        assert_near(&case.summary()["free_energy"], number(&alone["free_energy"]), 1e-9);
        assert!(case.summary()["ranks"] == 4 && number(&case.summary()["bytes_sent"]) > 1e6);
    }
    let sweep = Case::shipped("sweeps/boundary");
    sweep.run(1, "sweep run.yaml", 0);
    let alone = boundaries(&sweep);
    across(&sweep, "sweep run.yaml");
    assert!(boundaries(&sweep).len() == 1 && (boundaries(&sweep)[0].1 - alone[0].1).abs() < 1e-9);
}
