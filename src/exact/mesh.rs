//! The chain on an even mesh on each side of the threshold.
//!
//! Mass that lands between two nodes is shared between them so that its mean is kept, which leaves an error
//! in even powers of the spacing. Where the law of the stock jumps, each side has a node of its own: 0, the
//! threshold and M are states apart from the nodes just beside them.

use super::cell::Cell;
use super::chain::Chain;
use super::law::Law;
use crate::error::Result;
use crate::rule::Solvable;
use crate::workers::Control;

/// The nodes on one side of the threshold.
struct Side {
    /// 0 below the threshold and 1 above.
    index: usize,
    left: f64,
    spacing: f64,
    gaps: usize,
    first_state: usize,
}

/// The gaps below and above the threshold. They grow in exact proportion to `fineness`.
pub fn gaps(cell: &Cell, fineness: f64) -> [f64; 2] {
    let lengths = [-cell.floor, cell.ceiling];
    lengths.map(|length| {
        if length > 100.0 * cell.tie { (length / (1.5 * cell.spread)).ceil() * fineness } else { 0.0 }
    })
}

pub fn chain(cell: &Cell, fineness: f64, control: &Control) -> Result<Chain> {
    let (mut stocks, mut sides, mut level) = (vec![cell.floor], Vec::new(), None);
    for (index, (gaps, (left, right))) in
        gaps(cell, fineness).into_iter().zip([(cell.floor, 0.0), (0.0, cell.ceiling)]).enumerate()
    {
        if index == 1 && cell.rule == Solvable::Target && cell.floor < -cell.tie && cell.ceiling > cell.tie {
            level = Some(stocks.len());
            stocks.push(0.0);
        }
        if gaps > 0.0 {
            let side = Side {
                index,
                left,
                spacing: (right - left) / gaps,
                gaps: gaps as usize,
                first_state: stocks.len(),
            };
            // End nodes stand just inside, so that a period in which nothing moves leaves them on their side.
            let inside = |node| {
                (left + side.spacing * node as f64).max(left + 3.0 * cell.tie).min(right - 3.0 * cell.tie)
            };
            stocks.extend((0..=side.gaps).map(inside));
            sides.push(side);
        }
    }
    stocks.push(cell.ceiling);

    // Between evenly spaced nodes a move depends only on its length, so it is worked out once.
    let mut known: [[Vec<Option<[f64; 2]>>; 2]; 2] = Default::default();
    let (points, size) = (stocks.clone(), stocks.len());
    let moves = |phase: usize, state: usize, dense: &mut [f64]| {
        if state == 0 {
            known.iter_mut().flatten().for_each(|moves| *moves = vec![None; 2 * size]);
        }
        let (stock, laws) = (points[state], cell.laws_from(phase, points[state]));
        let home =
            sides.iter().find(|side| (side.first_state + 1..side.first_state + side.gaps).contains(&state));
        let (mut first, mut end) = (size, 0);
        for side in &sides {
            let node = |at: f64| ((at - side.left) / side.spacing).max(0.0).min(side.gaps as f64);
            let gaps =
                node(stock - cell.reach[0]).floor() as usize..node(stock + cell.reach[1]).ceil() as usize;
            let even = home.filter(|home| (home.spacing / side.spacing - 1.0).abs() < 1e-13);
            for gap in gaps.clone() {
                let (target, shares) =
                    (side.first_state + gap, || shares(cell, laws[side.index], side, gap, stock));
                let [left, right] = match even {
                    Some(home) if gap > 0 => {
                        *known[home.index][side.index][size + target - state].get_or_insert_with(shares)
                    }
                    _ => shares(),
                };
                dense[target] += left;
                dense[target + 1] += right;
            }
            if !gaps.is_empty() {
                (first, end) = (first.min(side.first_state + gaps.start), side.first_state + gaps.end + 1);
            }
        }
        if let Some(level) = level.filter(|_| (-cell.reach[0]..=cell.reach[1]).contains(&-stock)) {
            dense[level] += cell.chance_of_level(phase, stock);
            (first, end) = (first.min(level), end.max(level + 1));
        }
        first..end
    };
    Chain::new(cell, stocks, 1, control, moves)
}

/// What a jump from `stock` puts on the two nodes of one gap. A tie goes up, unless 0 or a level claims it.
fn shares(cell: &Cell, law: &Law, side: &Side, gap: usize, stock: f64) -> [f64; 2] {
    let claimed = gap == 0 && (side.index == 0 || cell.rule == Solvable::Target || cell.is_above(cell.floor));
    let left = (side.left - stock) + side.spacing * gap as f64;
    law.shared_between(left + if claimed { cell.tie } else { -cell.tie }, left + side.spacing - cell.tie)
}
