//! Solves a cell on ever finer panels, until polynomials of different orders agree on each.

mod allowance;
mod block;
mod galerkin;
mod mesh;

use std::array::from_fn;
use std::sync::Arc;

use block::ORDER;
use galerkin::Projection;
use mesh::{Mesh, fewest_panels};

use super::SMALLEST;
use super::cell::Cell;
use super::chain::{self, Cost, Direct, cost, too_large};
use super::law::Law;
use super::memory::{MOST_BYTES, Memory, OPTIONAL_BYTES};
use super::statistics::{Fields, Solution, Statistic, is_loss, without_boundaries};
use crate::error::Result;
use crate::workers::Control;

const MOST_LEVELS: i32 = 24;
/// Coarser meshes than the usual first go down to this level, or to this share of the budget. They are not worth
/// looking at for a cell with few panels.
const COARSEST_LEVEL: i32 = -6;
const COARSE_SHARE: f64 = 0.03;
const FEW_PANELS: f64 = 150.0;
const MOST_PANELS: f64 = 1e6;
/// The error from a law's roughness is this times its square (fitted).
const ROUGHNESS_GAIN: f64 = 10.0;
/// Laws count as smooth if that error is under this share of `rtol`, and under this.
const SMOOTH_OF_RTOL: f64 = 0.1;
const SMOOTH: f64 = 1e-5;
/// The corners have shown their worth once this share of them is left, or the mesh has this many edges.
const FEWER_UNCUT: f64 = 0.6;
const MANY_EDGES: usize = 48;
/// Refining is given up once a typical change has this many panels and a level leaves this share of the blur.
const FINE_PANELS: f64 = 12.0;
const BLUR_LEFT: f64 = 0.8;
/// The least relative gap between two orders that rounding allows.
const LEAST_GAP: f64 = 1e-15;
/// On a smooth law, the error is between these multiples of the gap to the next order, and each statistic is
/// taken to have the worst one's gap, up to this share (fitted).
const SMOOTH_MULTIPLES: [f64; 2] = [0.012, 4.0];
const MOST_SHARED_GAP: f64 = 0.01;
/// On a rough law, it is at least this share of the gap to the lowest order, and this many times the rate at
/// which the gaps shrink (fitted).
const LEAST_OF_LOWEST: f64 = 0.03;
const RATE_MARGIN: f64 = 10.0;
/// Statistics that count ties converge this much more slowly than the losses (fitted).
const OTHERS_MARGIN: f64 = 3.0;
/// Reading a piece of a law for one panel takes this many multiplications (timed).
const WORK_FOR_PIECE: f64 = 400.0;

const ORDERS: [usize; 3] = [ORDER, ORDER - 2, ORDER - 4];
/// The first mesh may take this many multiplications before the cell is refused.
const MOST_WORK: f64 = 3e12;

pub fn solve(cell: &Cell, memory: &Memory, control: &Control) -> Result<Solution> {
    // A law much narrower than the others is as good as an atom on their panels.
    let roughness =
        |law: &Arc<Law>| if law.spread > cell.walk.spread / 2.0 { law.features().roughness } else { 1.0 };
    // The stock's law and what it leads to must both be misplaced, so the error goes as the square.
    let from_roughness = ROUGHNESS_GAIN * cell.walk.all_laws().map(roughness).fold(0.0, f64::max).powi(2);
    let is_smooth = from_roughness < (SMOOTH_OF_RTOL * cell.rtol).min(SMOOTH);
    let mut best: Option<Solution> = None;
    let mut before: Option<(Fields, f64)> = None;
    let mut first: Option<(Fields, f64)> = None;
    let first_level = first_level(cell);
    for level in first_level..MOST_LEVELS {
        // What was fitted on the usual meshes does not hold on coarser ones, which must pass every test.
        let smooth = is_smooth && level >= 0;
        let mesh = (fewest_panels(cell, level) < MOST_PANELS).then(|| Mesh::new(cell, level));
        let can_stop = best.as_ref().is_some_and(|best| level > 0 || best.is_of_use());
        let (work, bytes) = if can_stop { (cell.budget(), OPTIONAL_BYTES) } else { (MOST_WORK, MOST_BYTES) };
        let costed = mesh.filter(|mesh| mesh.edges.len() > 1).map(|mesh| (cost_of(cell, &mesh), mesh));
        let Some((cost, mesh)) = costed.filter(|(cost, _)| cost.work <= work && cost.bytes <= bytes) else {
            break;
        };
        let _taken = memory.take(cost.bytes, control)?;
        let projection = Projection::new(cell, &mesh, control)?;
        let mut answers = [Fields::default(); 3];
        let mut solution = Solution::default();
        for (answer, order) in answers.iter_mut().zip(ORDERS).take(if smooth { 2 } else { 3 }) {
            let chain = projection.chain(order);
            let outcome = chain::solve(&chain, &Direct::new(&chain, None, control)?, control)?
                .ok_or_else(|| too_large(cell))?;
            *answer = without_boundaries(outcome.fields, cell.walk.unreached);
            if order == ORDER {
                solution.served = outcome.served;
                if cell.with_shares {
                    solution.shares = projection.shares(&outcome.shares);
                }
            }
        }
        let values = answers[0];
        let mut seen = disagreement(&answers, before.map(|before| before.0), smooth);
        chain::add(&mut seen, if smooth { from_roughness } else { 0.0 }, &values.map(f64::abs));
        // Once many of the corners have been cut at, the change shows what the rest are worth.
        let (first_values, first_uncut) = *first.get_or_insert((values, mesh.uncut));
        for (field, bound) in allowance::corners(cell, &mesh, &values).into_iter().enumerate() {
            let shown = mesh.uncut < FEWER_UNCUT * first_uncut || mesh.edges.len() > MANY_EDGES && level > 1;
            seen[field] +=
                if shown { bound.min(3.0 * (values[field] - first_values[field]).abs()) } else { bound };
        }
        let floor = allowance::numerical(cell, &mesh, &values);
        let blur = allowance::blur(cell, &mesh, &values);
        solution.values = values.map(|value| if value < 0.0 { 0.0 } else { value });
        let relative =
            |errors: Fields| Solution { values: solution.values, errors, ..Solution::default() }.reached();
        let seen_share = relative(seen);
        let floor_share = relative(floor);
        let blur_share = relative(blur.errors);
        solution.errors = from_fn(|field| seen[field] + floor[field] + blur.errors[field]);
        let stuck = blur_share > cell.rtol
            && mesh.widest() < cell.walk.spread / FINE_PANELS
            && !blur.curable
            && before.is_some_and(|before| blur_share > BLUR_LEFT * before.1);
        let unavoidable = floor_share + if stuck { blur_share } else { 0.0 };
        let done = solution.reached() <= cell.rtol
            || (unavoidable > cell.rtol / 2.0
                && seen_share + blur_share <= 2.0 * unavoidable
                && seen_share.is_finite());
        before = Some((values, blur_share));
        if Statistic::LOSSES.iter().all(|loss| loss.of(&values).is_finite()) || best.is_none() {
            best = Some(solution);
        }
        // The distribution converges at half the order of its statistics.
        let is_proven =
            level >= 0 || (level > first_level && seen_share + floor_share + blur_share <= cell.rtol);
        if done && is_proven && (!cell.with_shares || level >= 2) {
            break;
        }
    }
    best.ok_or_else(|| too_large(cell))
}

/// The usual first mesh is set by the steepest rung, which may hardly matter. Where that mesh would be slow,
/// coarser ones are tried first, at a small share of its cost.
fn first_level(cell: &Cell) -> i32 {
    let work = |level| {
        let mesh = (fewest_panels(cell, level) < MOST_PANELS).then(|| Mesh::new(cell, level));
        mesh.filter(|mesh| mesh.edges.len() > 1).map_or(0.0, |mesh| cost_of(cell, &mesh).work)
    };
    if cell.with_shares
        || fewest_panels(cell, 0) < FEW_PANELS
        || !(cell.budget()..MOST_WORK).contains(&work(0))
    {
        return 0;
    }
    (COARSEST_LEVEL..-1)
        .rev()
        .find(|&level| work(level) < COARSE_SHARE * cell.budget())
        .unwrap_or(COARSEST_LEVEL)
}

/// The errors of the first of three answers of falling order.
///
/// One difference can be small by luck, so several statistics are looked at together. On a smooth law two
/// more moments gain a factor of about a thousand, and the third answer is not needed. On a rough one they
/// gain little, and the last mesh has a say too.
fn disagreement([high, middle, low]: &[Fields; 3], coarser: Option<Fields>, smooth: bool) -> Fields {
    let gap = |other: &Fields, field: usize| {
        if other[field].is_nan() { high[field].abs() } else { (high[field] - other[field]).abs() }
    };
    let most = |other: &Fields| {
        Statistic::AVERAGES
            .into_iter()
            .map(|average| average as usize)
            .filter(|&field| high[field].abs() > SMALLEST)
            .map(|field| gap(other, field) / high[field].abs())
            .fold(LEAST_GAP, f64::max)
    };
    let worst = most(middle);
    let rate = most(middle) / most(low);
    from_fn(|field| {
        let error = match smooth {
            true => {
                gap(middle, field).max(worst.min(MOST_SHARED_GAP) * high[field].abs())
                    * (3.0 * worst).clamp(SMOOTH_MULTIPLES[0], SMOOTH_MULTIPLES[1])
            }
            false => (4.0 * gap(middle, field))
                .max(gap(low, field) * (RATE_MARGIN * rate).clamp(LEAST_OF_LOWEST, 1.0))
                .max(coarser.map_or(0.0, |coarser| gap(&coarser, field)) / 2.0),
        };
        let error = if is_loss(field) { error } else { OTHERS_MARGIN * error };
        if high[field].is_nan() {
            f64::NAN
        } else if error < SMALLEST {
            0.0
        } else {
            error - high[field].min(0.0)
        }
    })
}

fn cost_of(cell: &Cell, mesh: &Mesh) -> Cost {
    let edges = &mesh.edges;
    let panels = (mesh.edges.len() - 1) as f64;
    let places = panels * ORDER as f64 + mesh.points.len() as f64;
    // The panels between each edge and the place this far from it, on average. It has the offset's sign.
    let reached = |offset: f64| {
        let between = |(index, edge): (usize, &f64)| {
            edges.partition_point(|&other| other < edge + offset) as f64 - index as f64
        };
        edges.iter().enumerate().map(between).sum::<f64>() / panels
    };
    let reach = match &cell.walk.reach_by_phase[..] {
        [[down, up]] => [1.0 - reached(-down), 1.0 + reached(*up)],
        // Over a cycle, the periods' own bands add up to one that is about as wide on both sides.
        phases => {
            let widths = phases.iter().map(|[down, up]| reached(*up) - reached(-down));
            [1.0 + widths.sum::<f64>() / (2 * phases.len()) as f64; 2]
        }
    };
    let mut cost = cost(cell, places, reach.map(|reach| reach * places / panels));
    // Each panel also reads its own rung's laws, piece by piece, from two edges. A target rule reads both.
    let readers = panels * 2.0 / cell.walk.rungs() as f64;
    for law in cell.walk.all_laws().map(|law| law.for_panels()) {
        let parts = law.density.overlapping([-cell.walk.reach[0], cell.walk.reach[1]]).len()
            + law.atoms.points.len() / 16;
        cost.work += WORK_FOR_PIECE * readers * (parts as f64 + 2.0 * (reach[0] + reach[1]));
    }
    cost
}
