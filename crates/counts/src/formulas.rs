//! Counts by formula, for n = m·2ᵏ. Those that are integers are exact in `f64`.

use super::{BASE, strassen_power};

const M: f64 = BASE as f64;

/// c = (5 + 2m)m².
const C: f64 = (5.0 + 2.0 * M) * M * M;

/// k, 2ᵏ, 4ᵏ and 7ᵏ.
fn levels(n: usize) -> [f64; 4] {
    let k = (n / BASE).ilog2();
    [k.into(), 2u64.pow(k), 4u64.pow(k), 7u64.pow(k)].map(|x| x as f64)
}

fn power(n: usize, exponent: u32) -> f64 {
    n.pow(exponent) as f64
}

/// The first order m·2ᵏ at which `count` exceeds `bound`, in words.
pub(super) fn first_excess(count: fn(usize) -> f64, bound: fn(usize) -> f64) -> String {
    let order = (0..=20).map(|k| BASE << k).find(|&n| count(n) > bound(n));
    order.map_or("at no order up to 2²⁴".into(), |n| format!("from n = {n}"))
}

/// What the paper prints.
pub(super) mod paper {
    use super::*;

    pub(crate) fn pff(n: usize) -> f64 {
        if n < BASE {
            2.0 * power(n, 3) - power(n, 2)
        } else {
            C * levels(n)[3] - 6.0 * power(n, 2)
        }
    }

    pub(crate) fn ptf(n: usize) -> f64 {
        if n < BASE {
            return power(n, 3);
        }
        let [k, _, four, seven] = levels(n);
        (4.0 * C * seven - M * M * (2.0 * M + 15.0 * k + 20.0) * four) / 6.0
    }

    pub(crate) fn ptf_recurrence(n: usize) -> f64 {
        if n <= BASE {
            return power(n, 3);
        }
        4.0 * ptf_recurrence(n / 2) + 2.0 * pff(n / 2) + power(n, 2) / 2.0
    }

    pub(crate) fn pul_recurrence(n: usize) -> f64 {
        if n <= BASE {
            return (7.0 * M.powi(3) - 27.0 * M * M + 44.0 * M - 24.0) / 6.0;
        }
        2.0 * pul_recurrence(n / 2) + pff(n / 2) + 2.0 * ptf(n / 2)
    }

    pub(crate) fn pul(n: usize) -> f64 {
        let ([k, two, four, seven], cube) = (levels(n), M.powi(3));
        (6.0 * cube + 15.0 * M * M + 2.0) / 15.0 * seven
            + (cube - 9.5 * M * M - 1.0 / 3.0) * four
            + (-7.0 * cube + (345.0 + 225.0 * k) * M * M + 220.0 * M - 114.0) / 30.0 * two
    }

    pub(crate) fn pul_bound(n: usize) -> f64 {
        let x = n as f64;
        0.921 * strassen_power(n) + 23.8 * x * x + 255.235 * x * x.log2() + 136.763 * x
    }

    pub(crate) fn paths(n: usize) -> f64 {
        n as f64 / 2.0 * ((1 << n) + n - 1) as f64
    }

    pub(crate) fn crit(n: usize) -> f64 {
        (power(n, 3) - 3.0 * power(n, 2) + 8.0 * n as f64 - 3.0) / 3.0
    }

    pub(crate) fn block_crit_recurrence(n: usize) -> f64 {
        if n <= BASE { crit(n) } else { 2.0 * block_crit_recurrence(n / 2) + 2.0 * ptf(n / 2) }
    }

    pub(crate) fn block_crit(n: usize) -> f64 {
        let [k, two, four, seven] = levels(n);
        4.0 * C / 18.0 * seven - (2.0 * M + 15.0 * k) * M * M / 18.0 * four + crit(BASE) * two
            - (M.powi(3) + 2.0 * C) / 9.0
    }

    pub(crate) fn block_crit_bound(n: usize) -> f64 {
        1.023 * strassen_power(n) + 679.18 * power(n, 2) - 6880.0 / 3.0
    }

    /// With CRIT on the smallest blocks, which the paper allows.
    pub(crate) fn combrit(beta: usize, n: usize) -> f64 {
        if n <= BASE {
            return crit(n);
        }
        let (block, subsets) = (n / beta, 1usize << beta);
        let products = ((subsets - 1) * (beta - 2) + beta * beta) as f64 / 2.0;
        beta as f64 * combrit(beta, block)
            + (subsets - beta - 1) as f64 * power(block, 2)
            + products * pff(block)
    }

    pub(crate) fn brsi_bound(n: usize) -> f64 {
        let x = n as f64;
        4.1472 * strassen_power(n) + 728.76 * x * x - 98.807 * x + 564.905 * x * x.log2() - 5765.33
    }
}

/// What the library does. An inverse takes n reciprocals first, to find a singular diagonal.
pub(super) mod ours {
    use super::paper::{pff, ptf};
    use super::*;

    pub(crate) fn pul(n: usize) -> f64 {
        if n <= BASE {
            return (2.0 * power(n, 3) + n as f64) / 3.0;
        }
        2.0 * pul(n / 2) + pff(n / 2) + 2.0 * ptf(n / 2) + power(n / 2, 2)
    }

    /// H(1, j) has 2^(j−2) paths, with (j − 2)·2^(j−3) multiplications between them.
    pub(crate) fn paths(n: usize) -> f64 {
        let entry = |j: usize| ((j - 2) << (j - 2)) / 2 + (1 << (j - 2)) - 1;
        ((2..=n).map(|j| (n - j + 1) * entry(j)).sum::<usize>() + n * (n - 1) + 2 * n) as f64
    }

    pub(crate) fn crit(n: usize) -> f64 {
        (power(n, 3) + 5.0 * n as f64) / 3.0
    }

    /// For β = 2 this is block CRIT too.
    pub(crate) fn combrit(beta: usize, n: usize) -> f64 {
        if n <= BASE {
            return crit(n);
        }
        let (block, products) = (n / beta, (1 << beta) - 1 - beta * (beta + 1) / 2);
        beta as f64 * combrit(beta, block)
            + (beta * (beta - 1)) as f64 * ptf(block)
            + products as f64 * (pff(block) + power(block, 2))
    }

    fn unit_ptf(n: usize) -> f64 {
        ptf(n) - power(n, 2)
    }

    fn unit_inverse(n: usize) -> f64 {
        if n <= BASE {
            return (n * (n - 1) * (n - 2) / 3) as f64;
        }
        2.0 * unit_inverse(n / 2) + 2.0 * unit_ptf(n / 2)
    }

    /// A unit diagonal in U saves (n/2)² at each level down to the leaves of order m/2.
    fn unit_pul(n: usize) -> f64 {
        pul(n) - (n * (n - BASE / 2) / 2) as f64
    }

    /// Printed BRSI for γ = β = 2, without pivoting.
    pub(crate) fn printed_brsi(n: usize) -> f64 {
        if n <= BASE {
            // L·U, then U⁻¹, then X·L = U⁻¹
            let lu = (n - 1) * n * (2 * n - 1) / 3 + n * (n + 1) / 2;
            return lu as f64 + unit_inverse(n) + power(n, 3) + n as f64;
        }
        let half = n / 2;
        let pass = |s: usize| unit_inverse(s) + unit_pul(s) + s as f64;
        let diagonal_blocks = 3.0 * printed_brsi(half) + 2.0 * pff(half);
        let accumulation = unit_ptf(n) / 2.0 + 3.0 * unit_ptf(half) + 2.0 * pff(half);
        pass(n) + pass(half) + diagonal_blocks + accumulation + unit_inverse(n) + unit_ptf(n)
    }
}
