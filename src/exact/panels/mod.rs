//! Solves a cell by a Galerkin method, refining the mesh until the estimated error meets the tolerance.
//!
//! The estimate is the difference between polynomial orders on one mesh, plus the terms in `allowance`.

mod allowance;
mod block;
mod galerkin;
mod mesh;

use std::array::from_fn;
use std::sync::Arc;

use block::ORDER;
use galerkin::Projection;
use mesh::{Mesh, fewest_panels};

use super::UNDERFLOW_LIMIT;
use super::cell::Cell;
use super::chain::{self, Cost, Direct, cost, too_large};
use super::distribution::Distribution;
use super::memory::{MAX_OPTIONAL_BYTES, MAX_REQUIRED_BYTES, Memory};
use super::statistics::{Fields, Solution, Statistic, is_loss, without_boundaries};
use crate::error::Result;
use crate::workers::Control;

/// The limit on the levels of refinement.
const MAX_LEVELS: i32 = 24;
/// The coarsest level that is tried when level 0 would exceed the work budget.
const COARSEST_LEVEL: i32 = -6;
/// Refinement then starts from the finest level that costs less than this fraction of the budget.
const COARSE_BUDGET_FRACTION: f64 = 0.03;
/// A cell with fewer panels than this at level 0 always starts there.
const MIN_PANELS_TO_COARSEN: f64 = 150.0;
/// A mesh with this many panels is not built.
const MAX_PANELS: f64 = 1e6;
/// The relative error from a distribution's roughness r is this times r² (fitted).
const ROUGHNESS_GAIN: f64 = 10.0;
/// The distributions count as smooth only if that error is below this fraction of `rtol`.
const MAX_SMOOTH_FRACTION_OF_RTOL: f64 = 0.1;
/// The distributions count as smooth only if that error is also below this.
const MAX_SMOOTH_ERROR: f64 = 1e-5;
/// Once `Mesh::uncut` falls below this fraction of its first value, the change since the first mesh caps the
/// a priori error from corners.
const UNCUT_FRACTION_TO_TRUST: f64 = 0.6;
/// That cap also applies from level 2 on, to a mesh with more edges than this.
const EDGES_TO_TRUST: usize = 48;
/// Refinement can count as stalled only with more panels per spread than this.
const STALLED_PANELS_PER_SPREAD: f64 = 12.0;
/// Refinement can count as stalled only if a level leaves more than this fraction of the error from
/// unresolved structure.
const STALLED_ERROR_RATIO: f64 = 0.8;
/// The floor on the relative difference between two orders, at the level of rounding error.
const MIN_DIFFERENCE: f64 = 1e-15;
/// For smooth distributions, the error is at least this multiple of the difference from the next lower order
/// (fitted).
const MIN_SMOOTH_MULTIPLE: f64 = 0.012;
/// For smooth distributions, the error is at most this multiple of that difference (fitted).
const MAX_SMOOTH_MULTIPLE: f64 = 4.0;
/// For smooth distributions, each statistic is given at least the worst relative difference among the time
/// averages, capped at this (fitted).
const MAX_SHARED_DIFFERENCE: f64 = 0.01;
/// For rough distributions, the error is at least this multiple of the difference from the lowest order
/// (fitted).
const MIN_ROUGH_MULTIPLE: f64 = 0.03;
/// Between that floor and 1, the multiple is this times the observed convergence ratio between orders
/// (fitted).
const RATE_MARGIN: f64 = 10.0;
/// Errors of statistics other than the losses are multiplied by this, since ties make them converge more
/// slowly (fitted).
const OTHERS_MARGIN: f64 = 3.0;
/// The cost of integrating one piece of a density for one panel, in multiplications (timed).
const WORK_FOR_PIECE: f64 = 400.0;

/// The numbers of moments per panel whose solutions are compared.
const ORDERS: [usize; 3] = [ORDER, ORDER - 2, ORDER - 4];
/// A cell is refused if its first usable mesh would take more multiplications than this.
const MAX_WORK: f64 = 3e12;

/// Refines until the tolerance is met, the error stalls or the budget runs out, and returns the last finite
/// solution.
pub fn solve(cell: &Cell, memory: &Memory, control: &Control) -> Result<Solution> {
    // A distribution much narrower than the others acts as an atom on their panels.
    let roughness = |distribution: &Arc<Distribution>| {
        if distribution.spread > cell.walk.spread / 2.0 { distribution.features().roughness } else { 1.0 }
    };
    // The error of a Galerkin functional is the product of the primal and adjoint errors, hence the square.
    let from_roughness =
        ROUGHNESS_GAIN * cell.walk.all_distributions().map(roughness).fold(0.0, f64::max).powi(2);
    let is_smooth = from_roughness < (MAX_SMOOTH_FRACTION_OF_RTOL * cell.rtol).min(MAX_SMOOTH_ERROR);
    let mut best: Option<Solution> = None;
    let mut before: Option<(Fields, f64)> = None;
    let mut first: Option<(Fields, f64)> = None;
    let first_level = first_level(cell);
    for level in first_level..MAX_LEVELS {
        // The smooth-case estimate was fitted on levels from 0 up, so coarser meshes use the rough-case one.
        let smooth = is_smooth && level >= 0;
        let mesh = (fewest_panels(cell, level) < MAX_PANELS).then(|| Mesh::new(cell, level));
        let can_stop = best.as_ref().is_some_and(|best| level > 0 || best.is_usable());
        let (work, bytes) =
            if can_stop { (cell.budget(), MAX_OPTIONAL_BYTES) } else { (MAX_WORK, MAX_REQUIRED_BYTES) };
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
                if cell.with_distribution {
                    solution.stationary = projection.stationary(&outcome.stationary);
                }
            }
        }
        let values = answers[0];
        let mut observed = error_from_orders(&answers, before.map(|before| before.0), smooth);
        chain::add(&mut observed, if smooth { from_roughness } else { 0.0 }, &values.map(f64::abs));
        // Once many corners have edges, the change since the first mesh bounds the effect of the rest.
        let (first_values, first_uncut) = *first.get_or_insert((values, mesh.uncut));
        for (field, bound) in allowance::corners(cell, &mesh, &values).into_iter().enumerate() {
            let shown = mesh.uncut < UNCUT_FRACTION_TO_TRUST * first_uncut
                || mesh.edges.len() > EDGES_TO_TRUST && level > 1;
            observed[field] +=
                if shown { bound.min(3.0 * (values[field] - first_values[field]).abs()) } else { bound };
        }
        let floor = allowance::numerical(cell, &mesh, &values);
        let unresolved = allowance::unresolved(cell, &mesh, &values);
        solution.values = values.map(|value| if value < 0.0 { 0.0 } else { value });
        let relative = |errors: Fields| {
            Solution { values: solution.values, errors, ..Solution::default() }.relative_error()
        };
        let observed_error = relative(observed);
        let floor_error = relative(floor);
        let unresolved_error = relative(unresolved.errors);
        solution.errors = from_fn(|field| observed[field] + floor[field] + unresolved.errors[field]);
        let stalled = unresolved_error > cell.rtol
            && mesh.widest() < cell.walk.spread / STALLED_PANELS_PER_SPREAD
            && !unresolved.is_resolvable
            && before.is_some_and(|before| unresolved_error > STALLED_ERROR_RATIO * before.1);
        let unavoidable = floor_error + if stalled { unresolved_error } else { 0.0 };
        let done = solution.relative_error() <= cell.rtol
            || (unavoidable > cell.rtol / 2.0
                && observed_error + unresolved_error <= 2.0 * unavoidable
                && observed_error.is_finite());
        before = Some((values, unresolved_error));
        if Statistic::LOSSES.iter().all(|loss| loss.of(&values).is_finite()) || best.is_none() {
            best = Some(solution);
        }
        // A coarse mesh must be confirmed by a second one. The stationary distribution needs two more levels,
        // since it converges at half the order of the statistics.
        let is_proven = level >= 0
            || (level > first_level && observed_error + floor_error + unresolved_error <= cell.rtol);
        if done && is_proven && (!cell.with_distribution || level >= 2) {
            break;
        }
    }
    best.ok_or_else(|| too_large(cell))
}

/// The level at which refinement starts. Level 0 resolves the steepest rung, which may hardly affect the
/// result, so if it would exceed the budget a much cheaper mesh is tried first.
fn first_level(cell: &Cell) -> i32 {
    let work = |level| {
        let mesh = (fewest_panels(cell, level) < MAX_PANELS).then(|| Mesh::new(cell, level));
        mesh.filter(|mesh| mesh.edges.len() > 1).map_or(0.0, |mesh| cost_of(cell, &mesh).work)
    };
    if cell.with_distribution
        || fewest_panels(cell, 0) < MIN_PANELS_TO_COARSEN
        || !(cell.budget()..MAX_WORK).contains(&work(0))
    {
        return 0;
    }
    (COARSEST_LEVEL..-1)
        .rev()
        .find(|&level| work(level) < COARSE_BUDGET_FRACTION * cell.budget())
        .unwrap_or(COARSEST_LEVEL)
}

/// Estimates the absolute errors of the highest-order solution, from its differences from two lower orders.
///
/// One difference can be small by accident, so several statistics are pooled. For smooth distributions, two
/// more moments gain a factor of about a thousand, and `low` is not used. For rough ones they gain little, so
/// the difference from the `coarser` mesh is used too.
fn error_from_orders([high, middle, low]: &[Fields; 3], coarser: Option<Fields>, smooth: bool) -> Fields {
    let gap = |other: &Fields, field: usize| {
        if other[field].is_nan() { high[field].abs() } else { (high[field] - other[field]).abs() }
    };
    let most = |other: &Fields| {
        Statistic::AVERAGES
            .into_iter()
            .map(|average| average as usize)
            .filter(|&field| high[field].abs() > UNDERFLOW_LIMIT)
            .map(|field| gap(other, field) / high[field].abs())
            .fold(MIN_DIFFERENCE, f64::max)
    };
    let worst = most(middle);
    let rate = most(middle) / most(low);
    from_fn(|field| {
        let error = match smooth {
            true => {
                gap(middle, field).max(worst.min(MAX_SHARED_DIFFERENCE) * high[field].abs())
                    * (3.0 * worst).clamp(MIN_SMOOTH_MULTIPLE, MAX_SMOOTH_MULTIPLE)
            }
            false => (4.0 * gap(middle, field))
                .max(gap(low, field) * (RATE_MARGIN * rate).clamp(MIN_ROUGH_MULTIPLE, 1.0))
                .max(coarser.map_or(0.0, |coarser| gap(&coarser, field)) / 2.0),
        };
        let error = if is_loss(field) { error } else { OTHERS_MARGIN * error };
        if high[field].is_nan() {
            f64::NAN
        } else if error < UNDERFLOW_LIMIT {
            0.0
        } else {
            error - high[field].min(0.0)
        }
    })
}

/// The predicted cost of assembling and solving the chain on `mesh`.
fn cost_of(cell: &Cell, mesh: &Mesh) -> Cost {
    let edges = &mesh.edges;
    let panels = (mesh.edges.len() - 1) as f64;
    let places = panels * ORDER as f64 + mesh.points.len() as f64;
    // The mean signed number of panels between an edge and the stock `offset` from it.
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
    // Assembly integrates the rung's distributions piece by piece, from both edges of each panel.
    let readers = panels * 2.0 / cell.walk.rungs() as f64;
    for distribution in cell.walk.all_distributions().map(|distribution| distribution.for_panels()) {
        let parts = distribution.density.overlapping([-cell.walk.reach[0], cell.walk.reach[1]]).len()
            + distribution.atoms.points.len() / 16;
        cost.work += WORK_FOR_PIECE * readers * (parts as f64 + 2.0 * (reach[0] + reach[1]));
    }
    cost
}
