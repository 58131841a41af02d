//! The jobs, with their default sizes and their targets.

use std::fmt;

use clap::ValueEnum;

use crate::table::Target::{self, AtLeast, AtMost};

/// The number of matrices in a batch.
pub(crate) const BATCH: usize = 20_000;

/// The order of the diagonal blocks in the job of that name.
pub(crate) const BLOCK: usize = 100;

/// The diagonals on either side of the main one in the jobs on a band.
pub(crate) const BAND: usize = 50;

/// The order at which every algorithm of the paper runs.
const PAPER_ORDER: usize = 512;

/// In the order in which they run. Memory is first, so that no earlier call can hide what one keeps.
#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub(crate) enum Job {
    /// Heap memory of one f64 inverse
    Memory,
    /// Inverse, f64
    Inv,
    /// Inverse, f32
    InvF32,
    /// Inverse, complex f64
    InvC64,
    /// Triangular inverse, f64
    Triangular,
    /// Positive definite inverse, f64
    Spd,
    /// The same for a matrix that is symmetric but for its last bits, against potrf + potri
    NearlySpd,
    /// Symmetric indefinite inverse, f64, against getrf + getri
    Indefinite,
    /// Inverse of a shuffled block diagonal matrix with blocks of 100, against getrf + getri
    Blocks,
    /// Inverse of a matrix with Gaussian entries within 50 of the diagonal, against OpenBLAS's dense routines
    Band,
    /// The same with its rows and columns shuffled alike
    BandShuffled,
    /// Solution for one right-hand side with that band, against gesv
    BandSolve,
    /// Inverse of a positive definite band of that width, against potrf + potri
    BandSpd,
    /// Inverse of a tridiagonal matrix, which decays into subnormal numbers
    BandDecay,
    /// Least squares on a 2n×n matrix of rank 4n/5, against gelsy
    AnyRank,
    /// Solution for one right-hand side, f64, against gesv and faer's LU
    Solve,
    /// Sign and logarithm of the determinant, f64, against getrf and faer's LU
    SlnDet,
    /// 20,000 small inverses, against a loop over nalgebra's fixed-size inverse
    Batch,
    /// Inverse modulo 65521, against FLINT
    Mod16,
    /// Inverse modulo 2^31 − 1, against FLINT
    Mod31,
    /// Exact inverse of two-digit integers, in reduced fractions, against FLINT
    Exact,
    /// Their exact determinant, against FLINT
    ExactDet,
    /// Their exact solution for one right-hand side, in reduced fractions, against FLINT
    ExactSolve,
    /// Inverse with a proved radius for each entry, against Arb's at 53 bits
    Verified,
    /// Pff, the product of two full matrices, against gemm
    Pff,
    /// Ptf, the product of a triangular and a full matrix, against trmm
    Ptf,
    /// Pul, the product of an upper and a lower triangular matrix, against trmm
    Pul,
    /// CRIT, against trtri
    Crit,
    /// COMBRIT with its default β, against trtri
    Combrit,
    /// SKUL, against getrf + trtri on both factors
    Skul,
    /// SQR by Householder reflections, against geqrf + orgqr + trtri
    Sqr,
    /// The inverse by RSI
    Rsi,
    /// The inverse by BRSI
    Brsi,
    /// Single calls of order 2 to 32, f64, against nalgebra and against our general inverse
    Small,
    /// Kept factors and six solves with them, against nalgebra
    Kept,
    /// A positive definite system with nine right-hand sides, as in a Kalman filter, against nalgebra's Cholesky
    Gain,
    /// An update of rank one to Cholesky's factor, and the removal of a row and column, against nalgebra
    Modify,
    /// Checked SQR of n rows and 8 columns, against nalgebra's QR with Q
    ThinSqr,
    /// Time of the inverse for a modulus chosen at run time over that for a constant one
    Modulus,
    /// OpenBLAS's time for a product over ours for an inverse
    InvVsGemm,
    /// Our inverse's time on one thread over its time on several
    Speedup,
    /// Speed at orders n − 1, n, n + 1 and in column-major layout, over the fastest of the four
    Cliffs,
    /// Time of the inverse with its checks over the time without
    Checks,
    /// Solution in mixed precision, against dsgesv and full precision, and what giving it up costs
    Mixed,
    /// Time of SKUL over LU, and of SQR over QR
    Overheads,
    /// A model of inv, solve and the positive definite inverse on many cores. It runs only when named
    Cores,
    /// Inverse on two MPI ranks, against ScaLAPACK's pdgetrf + pdgetri. It runs only when named
    Distinv,
    /// Peak memory and bytes sent of each of four MPI ranks. It runs only when named
    DistinvMemory,
}

/// The table that a job's rows go in.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kind {
    Memory,
    Versus,
    Ratio,
    Model,
    Ranks,
    RanksMemory,
}

impl Job {
    pub(crate) fn kind(self) -> Kind {
        match self {
            Self::Memory => Kind::Memory,
            Self::Small
            | Self::Kept
            | Self::Gain
            | Self::Modify
            | Self::ThinSqr
            | Self::Modulus
            | Self::InvVsGemm
            | Self::Speedup
            | Self::Cliffs
            | Self::Checks
            | Self::Mixed
            | Self::Overheads => Kind::Ratio,
            Self::Cores => Kind::Model,
            Self::Distinv => Kind::Ranks,
            Self::DistinvMemory => Kind::RanksMemory,
            _ => Kind::Versus,
        }
    }

    pub(crate) fn needs_flint(self) -> bool {
        matches!(
            self,
            Self::Mod16
                | Self::Mod31
                | Self::Exact
                | Self::ExactDet
                | Self::ExactSolve
                | Self::Verified
        )
    }

    pub(crate) fn is_band(self) -> bool {
        matches!(
            self,
            Self::Band | Self::BandShuffled | Self::BandSolve | Self::BandSpd | Self::BandDecay
        )
    }

    pub(crate) fn needs_mpi(self) -> bool {
        matches!(self.kind(), Kind::Ranks | Kind::RanksMemory)
    }

    /// The orders in the short table that a run prints by default: the inverse, the solves, the determinant and the paper's algorithms.
    pub(crate) fn short_sizes(self) -> &'static [usize] {
        match self {
            Self::Inv => &[3, 8, 16, 64, 128, 256, 1000],
            Self::Solve => &[8, 32, 64, 128, 256, 1024],
            Self::SlnDet => &[32, 128],
            Self::Kept => &[8, 20, 100],
            Self::Gain => &[3],
            Self::Pff
            | Self::Ptf
            | Self::Pul
            | Self::Crit
            | Self::Combrit
            | Self::Skul
            | Self::Sqr
            | Self::Rsi
            | Self::Brsi => &[PAPER_ORDER],
            _ => &[],
        }
    }

    /// The orders of a full run, in ascending order. A target at any other order is judged when `--sizes` names it.
    pub(crate) fn sizes(self) -> &'static [usize] {
        match self {
            Self::Inv => &[3, 8, 16, 48, 64, 128, 256, 320, 400, 480, 640, 1000, 2048, 4096],
            Self::InvF32 | Self::InvC64 => &[256, 2048],
            Self::Spd => &[64, 256, 400, 640, 1024, 4096],
            Self::Speedup => &[64, 256, 1024, 4096],
            Self::Solve => &[8, 16, 32, 64, 100, 128, 200, 256, 1024, 3000],
            Self::SlnDet => &[8, 32, 64, 100, 128, 200, 256, 1024],
            Self::Kept => &[8, 20, 50, 100],
            Self::Gain => &[3],
            Self::Modify => &[1500],
            Self::Mixed => &[1024, 3000],
            Self::Cores => &[1000, 4096],
            Self::Distinv => &[4096],
            Self::DistinvMemory => &[8192],
            Self::Exact => &[100, 200],
            Self::Verified => &[100, 500],
            Self::ExactDet | Self::ExactSolve => &[200, 500],
            Self::Blocks
            | Self::Band
            | Self::BandShuffled
            | Self::BandSolve
            | Self::BandSpd
            | Self::BandDecay => &[2000],
            Self::AnyRank => &[1000],
            Self::ThinSqr => &[2000],
            Self::Batch => &[3, 4, 6, 8],
            Self::Small => &[2, 3, 4, 5, 6, 8, 9, 12, 13, 16, 17, 24, 25, 32],
            Self::Checks => &[1024, 2048],
            Self::Memory | Self::Indefinite | Self::InvVsGemm => &[2048],
            Self::Pff | Self::Sqr => &[PAPER_ORDER, 2048],
            Self::Ptf
            | Self::Pul
            | Self::Crit
            | Self::Combrit
            | Self::Skul
            | Self::Rsi
            | Self::Brsi => &[PAPER_ORDER],
            Self::Triangular
            | Self::NearlySpd
            | Self::Mod16
            | Self::Mod31
            | Self::Modulus
            | Self::Cliffs
            | Self::Overheads => &[1024],
        }
    }

    /// Whether the job can run at an order given on the command line.
    pub(crate) fn admits(self, n: usize) -> bool {
        match self {
            // The stack is 0.7 GB at order 64, and a result as large.
            Self::Batch => n <= 64,
            // Larger determinants of uniform matrices soon overflow.
            Self::Small => (2..=128).contains(&n),
            Self::Cliffs | Self::AnyRank | Self::Mixed => n > 1,
            _ => true,
        }
    }

    pub(crate) fn threads(self) -> &'static [usize] {
        match self {
            Self::Batch
            | Self::Small
            | Self::Kept
            | Self::Gain
            | Self::Modify
            | Self::ThinSqr
            | Self::Modulus => &[1],
            Self::Cores => &[8, 16, 64],
            _ if self.needs_flint() => &[1],
            _ => &[1, 2],
        }
    }

    /// The bound on the job's ratio, where one is set. Those of `Overheads`, `Small` and `Mixed` differ by row, and
    /// stand below, in `small.rs` and in `mixed.rs`.
    pub(crate) fn target(self, n: usize, threads: usize) -> Option<Target> {
        Some(match (self, n, threads) {
            (Self::Inv, 16, 1 | 2) => AtLeast(1.5),
            (Self::Inv, 48 | 64, 1 | 2) => AtLeast(2.0),
            (Self::Inv, 128, 1 | 2) => AtLeast(1.6),
            (Self::Inv | Self::InvF32 | Self::InvC64, 256, 1 | 2) => AtLeast(1.4),
            (Self::Inv, 1000 | 2048 | 4096, 1 | 2) => AtLeast(1.25),
            (Self::Inv, 256..=1024, 1 | 2) => AtLeast(1.2),
            (Self::InvF32 | Self::InvC64, 2048, 1 | 2) => AtLeast(1.2),
            (Self::Triangular, 1024 | 4096, 1 | 2) | (Self::Pff, 4096, 1 | 2) => AtLeast(1.1),
            (Self::Pff | Self::Sqr, 2048, 1 | 2) => AtLeast(1.0),
            (Self::Spd, 64 | 256 | 400..=1024 | 4096, 1 | 2) => AtLeast(1.1),
            (Self::NearlySpd, 1024, 1 | 2) => AtLeast(1.1),
            (Self::Indefinite, 2048, 1 | 2) => AtLeast(1.8),
            (Self::Blocks, 2000, 1 | 2) => AtLeast(10.0),
            (Self::Band, 2000, 1 | 2) => AtLeast(3.5),
            (Self::BandShuffled | Self::BandSolve, 2000, 1 | 2) => AtLeast(3.0),
            (Self::AnyRank, 1000, 1 | 2) => AtLeast(1.0),
            (Self::ThinSqr, 2000, 1) => AtLeast(0.5),
            (Self::Solve | Self::SlnDet, 8, 1 | 2) => AtLeast(0.9),
            (Self::Solve, 16 | 100, 1 | 2) => AtLeast(1.3),
            (Self::Solve, 32, 1 | 2) => AtLeast(2.0),
            (Self::Solve, 64, 1 | 2) => AtLeast(1.7),
            (Self::Solve, 128, 1 | 2) => AtLeast(1.2),
            (Self::SlnDet, 32, 1 | 2) => AtLeast(1.6),
            (Self::SlnDet, 64, 1 | 2) => AtLeast(1.4),
            (Self::Solve | Self::SlnDet, 100..=256, 1 | 2) => AtLeast(1.0),
            (Self::Kept, 8, 1) | (Self::Gain, 3, 1) => AtLeast(0.4),
            (Self::Modify, 1500, 1) => AtLeast(1.0),
            (Self::Kept, 20, 1) => AtLeast(0.8),
            (Self::Kept, 50, 1) => AtLeast(1.2),
            (Self::Kept, 100, 1) => AtLeast(1.5),
            (Self::Solve, 1024, 1 | 2) => AtLeast(1.3),
            (Self::Solve, 3000, 1 | 2) => AtLeast(1.5),
            (Self::SlnDet, 1024, 1 | 2) => AtLeast(1.1),
            (Self::Batch, 3, 1) => AtLeast(0.3),
            (Self::Batch, 4, 1) => AtLeast(1.5),
            (Self::Batch, 6 | 8, 1) => AtLeast(3.0),
            (Self::Distinv, 4096, _) => AtLeast(1.4),
            (Self::Mod16, 1024, 1) => AtLeast(4.0),
            (Self::Mod31, 1024, 1) => AtLeast(1.5),
            (Self::Exact, 100 | 200, 1) => AtLeast(2.0),
            (Self::ExactDet | Self::ExactSolve, 200 | 500, 1) => AtLeast(1.0),
            (Self::Verified, 500, 1) => AtLeast(10.0),
            (Self::Modulus, 1024, 1) => AtMost(1.15),
            (Self::InvVsGemm, 4096.., _) => AtLeast(1.0),
            (Self::Speedup, 4096, 2) => AtLeast(1.8),
            (Self::Speedup, ..) => AtLeast(1.0),
            (Self::Cores, 4096, 16) => AtLeast(11.0),
            (Self::Cliffs, 1024, _) => AtLeast(0.9),
            (Self::Checks, 1024.., _) => AtMost(1.05),
            _ => return None,
        })
    }

    /// The bound on the ratio for the public matrix with this `name`.
    pub(crate) fn file_target(name: &str, threads: usize) -> Option<Target> {
        match (name, threads) {
            ("orsirr_1", 1 | 2) => Some(AtLeast(2.0)),
            ("nnc1374", 1 | 2) => Some(AtLeast(0.7)),
            _ => None,
        }
    }

    /// The bounds on SKUL over LU and on SQR over QR.
    pub(crate) fn overhead_targets(n: usize) -> [Option<Target>; 2] {
        [2.2, 1.5].map(|bound| (n == 1024).then_some(AtMost(bound)))
    }

    /// The size of one of the job's matrices.
    pub(crate) fn matrix_bytes(self, n: usize) -> usize {
        let entry = match self {
            Self::InvF32 => 4,
            Self::InvC64 | Self::AnyRank => 16,
            _ => 8,
        };
        entry * n * n
    }

    /// The classical operation count that turns a time into GFLOP/s, whatever Strassen saves.
    pub(crate) fn operations(self, n: usize) -> Option<f64> {
        let cubes = match self {
            Self::Exact | Self::ExactDet | Self::ExactSolve | Self::Verified => return None,
            _ if self.is_band() => return None,
            Self::InvC64 => 8.0,
            Self::Triangular | Self::Crit | Self::Combrit => 1.0 / 3.0,
            Self::Skul => 4.0 / 3.0,
            Self::Solve | Self::SlnDet | Self::Pul => 2.0 / 3.0,
            Self::Sqr => 3.0,
            Self::Spd | Self::NearlySpd | Self::Indefinite | Self::Ptf => 1.0,
            Self::AnyRank => 10.0 / 3.0,
            Self::Blocks => 2.0 * (BLOCK as f64 / n as f64).min(1.0).powi(2),
            Self::Batch => 2.0 * BATCH as f64,
            _ => 2.0,
        };
        Some(cubes * (n as f64).powi(3))
    }
}

impl fmt::Display for Job {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.to_possible_value().ok_or(fmt::Error)?.get_name())
    }
}
