//! Starting MPI ranks on this machine alone, with Open MPI.

use std::process::Command;

/// `mpirun` for so many ranks, which talk through shared memory and loopback, and may outnumber the cores.
pub fn mpirun(ranks: usize) -> Command {
    let mut command = Command::new("mpirun");
    command.args(["--allow-run-as-root", "--oversubscribe", "-n", &ranks.to_string()]);
    // As variables, so that a caller can change one.
    let local = [("btl", "self,vader"), ("oob_tcp_if_include", "lo"), ("pml", "ob1")];
    command.envs(local.map(|(name, value)| (format!("OMPI_MCA_{name}"), value)));
    command
}
