//! The reverse Cuthill-McKee ordering (Cuthill and McKee, 1969), which brings the entries of a sparse matrix near its
//! diagonal. It starts from a pseudo-peripheral node, found as by George and Liu (1979).
//!
//! One search reads each row of the pattern once, a word of 64 columns at a time.

use crate::pattern::{Pattern, Sparsity, flip, take_new};
use crate::tuning::ORDERING_SEARCHES;

/// The graph that is searched.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Ordering {
    /// The graph of a symmetric pattern. Rows and columns get the same order.
    Symmetric,
    /// The graph with a node for each row and one for each column. It does not depend on the given order of either.
    Bipartite,
}

/// The nodes of one side of the graph: the rows, or the columns.
struct Side<'a> {
    /// For each node, its neighbours on the next side.
    neighbours: &'a Pattern,
    members: Vec<u64>,
    degrees: Vec<usize>,
}

/// The outcome of one breadth-first search.
struct Search {
    /// The nodes of each side, in the order in which they were reached.
    orders: Vec<Vec<usize>>,
    depth: usize,
    /// A row of least degree among the last rows that were reached.
    farthest: usize,
}

/// The order of the `rows` and that of the `cols` of an irreducible block.
pub(super) fn reverse_cuthill_mckee(
    Sparsity { by_rows, by_cols }: &Sparsity,
    ordering: Ordering,
    [rows, cols]: [&[usize]; 2],
) -> [Vec<usize>; 2] {
    let side = |neighbours, members: &[usize]| {
        let mut degrees = vec![0; by_rows.order()];
        members.iter().for_each(|&i| degrees[i] = Pattern::row_count(neighbours, i));
        Side { neighbours, members: by_rows.set_of(members), degrees }
    };
    let mut sides = vec![side(by_rows, rows)];
    sides.extend((ordering == Ordering::Bipartite).then(|| side(by_cols, cols)));
    let mut best = search(&sides, least_degree(&sides[0], rows));
    for _ in 1..ORDERING_SEARCHES {
        let depth = best.depth;
        best = search(&sides, best.farthest);
        if best.depth <= depth {
            break;
        }
    }
    [0, sides.len() - 1].map(|side| best.orders[side].iter().rev().copied().collect())
}

fn least_degree(side: &Side, nodes: &[usize]) -> usize {
    nodes.iter().copied().min_by_key(|&i| side.degrees[i]).expect("a level is not empty")
}

/// Cuthill and McKee's search from the row `root`. The new neighbours of each node come by increasing degree.
fn search(sides: &[Side], root: usize) -> Search {
    let mut unseen: Vec<Vec<u64>> = sides.iter().map(|side| side.members.clone()).collect();
    let mut found = Search { orders: vec![Vec::new(); sides.len()], depth: 0, farthest: root };
    let mut level = vec![root];
    flip(&mut unseen[0], root);
    while !level.is_empty() {
        let (here, there) = (found.depth % sides.len(), (found.depth + 1) % sides.len());
        if here == 0 {
            found.farthest = least_degree(&sides[0], &level);
        }
        let mut next = Vec::new();
        for &node in &level {
            let first = next.len();
            next.extend(take_new(sides[here].neighbours.row(node), &mut unseen[there]));
            next[first..].sort_unstable_by_key(|&i| (sides[there].degrees[i], i));
        }
        found.orders[here].append(&mut level);
        (level, found.depth) = (next, found.depth + 1);
    }
    found
}
