//! Solves cells to a relative tolerance, and caches the increment distributions that they share.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};

use super::cell::Cell;
use super::chain::too_large;
use super::law::{Accuracy, Law, Marginal};
use super::memory::Memory;
use super::statistics::{Solution, Statistic};
use super::walk::{Regimes, Walk, typical_change};
use super::{lattice, panels};
use crate::error::{Result, require};
use crate::rule::Solvable;
use crate::ties::{TIE_TOLERANCE, tie_tolerance};
use crate::workers::{self, Control, Watcher, lock};

/// Truncated tables are tried only if the stationary density's range, in logarithms, is below this fraction
/// of -ln(`SHALLOW`).
const WITHIN_DEPTH: f64 = 0.8;
/// A solution from truncated tables is accepted only if every dimensionless statistic exceeds `SHALLOW` by
/// this factor.
const CLEAR_OF_DEPTH: f64 = 1e13;
/// A lattice solution with a relative error below this is accepted at any `rtol`, since panels would do no
/// better.
const GOOD_ON_LATTICE: f64 = 1e-6;
/// The tolerance of a table with truncated tails, as a fraction of `rtol`.
const TRUNCATED_TABLE_FRACTION: f64 = 5e-4;
/// The tolerance of a table with full tails, as a fraction of `rtol`. It is tighter because a rarer loss
/// compounds the error over more periods.
const FULL_TABLE_FRACTION: f64 = 5e-5;
/// The tightest tolerance that a table can meet in float64.
const MIN_TABLE_TOLERANCE: f64 = 1e-12;
/// A table's tolerance is never looser than this, since that would save no time.
const MAX_TABLE_TOLERANCE: f64 = 1e-7;
/// The tie tolerance is multiplied by this when any increment has a density.
const TIE_WITH_DENSITY: f64 = 1e-4;
/// That reduction stops at this fraction of the capacity.
const FINEST_TIE: f64 = 1e-14;
/// The rounding error of a stock, relative to the store's length. The tie tolerance is never below it.
const STOCK_ROUNDING: f64 = 1e-15;
/// A cached walk serves stores up to `LEAST_SPAN` times 4^k spreads long, for k = 0, 1, 2 and so on.
const LEAST_SPAN: f64 = 64.0;
/// The cache is cleared when it exceeds this size, counting 1 for an atom and 4 for a polynomial piece: about
/// 100 MB.
const MOST_CACHED_ENTRIES: usize = 4_000_000;

/// A boundary more than this many decay lengths away is moved in to that distance. The probability of
/// reaching it, e^-800, is zero in float64 either way.
const OUT_OF_REACH: f64 = 800.0;
/// A boundary already known to be unreachable is moved in to this many decay lengths, which changes no digit
/// of the other statistics.
const OUT_OF_SIGHT: f64 = 50.0;
/// A first attempt drops probabilities below this, since far tails make up most of a table. If a result comes
/// near this size, the cell is solved again with full tails.
const SHALLOW: f64 = 1e-50;
/// A store longer than this many spreads is refused, since rounding error would swamp the drift.
const MOST_SPREADS: f64 = 2e7;
/// The cache is cleared at this many distributions, unless the cells in progress need more.
const MOST_CACHED_LAWS: usize = 256;
/// The most segments of a grid that are solved concurrently. Each needs its own distributions in the cache.
const MOST_STRETCHES: usize = 8;

/// One capacity and rule. A ladder is solved as Bang-Bang with more thresholds.
pub struct Request {
    pub rule: Solvable,
    pub capacity: f64,
    /// The threshold at which crossings are counted, as a fraction of the capacity.
    pub level: f64,
    /// All the thresholds in ascending order, as fractions of the capacity.
    pub thresholds: Vec<f64>,
    /// For each rung, the ration of each type of person.
    pub rations: Vec<Vec<f64>>,
}

/// Each term's marginal and factor, and then the tail cutoff. Floats are keyed by their bits.
type LawKey = (Vec<(usize, u64)>, u64);

#[derive(Default)]
struct Cache {
    laws: HashMap<LawKey, Arc<Law>>,
    /// Keyed by the bits of the rations, the span, the tail cutoff and the flags for unreachable boundaries.
    walks: HashMap<Vec<u64>, Arc<Walk>>,
}

pub struct Solver {
    marginals: Vec<Marginal>,
    /// For each period of the cycle and each regime, the marginal of the supply and then of each demand.
    phases: Vec<Vec<Vec<usize>>>,
    regimes: Arc<Regimes>,
    /// Expected demand, by phase, previous period's regime, and type.
    heads: Arc<Vec<Vec<Vec<f64>>>>,
    /// Whether any marginal has probabilities below `SHALLOW`.
    has_far_tails: bool,
    /// The scale of one period's supply and demand, which sets the tie tolerance.
    flow: f64,
    rtol: f64,
    cache: Mutex<Cache>,
}

impl Solver {
    pub fn new(
        marginals: Vec<Marginal>,
        phases: Vec<Vec<Vec<usize>>>,
        regimes: Regimes,
        flow: f64,
        rtol: f64,
    ) -> Result<Solver> {
        marginals.iter().try_for_each(Marginal::validate)?;
        let count = regimes.stationary.len();
        let square =
            regimes.transition.len() == count && regimes.transition.iter().all(|row| row.len() == count);
        let sources =
            |sources: &Vec<usize>| sources.len() > 1 && sources.iter().all(|&index| index < marginals.len());
        let fits = !phases.is_empty()
            && phases.iter().all(|phase| phase.len() == count && phase.iter().all(sources));
        require(count > 0 && square && fits && flow > 0.0 && rtol > 0.0, "the model does not fit")?;
        let has_far_tails = marginals.iter().any(|marginal| marginal.reaches(SHALLOW));
        let expected = |phase: &Vec<Vec<usize>>, chances: &Vec<f64>, source: usize| {
            phase.iter().zip(chances).map(|(sources, chance)| chance * marginals[sources[source]].mean).sum()
        };
        let by_regime = |phase: &Vec<Vec<usize>>| {
            let by_type =
                |chances| (1..phase[0].len()).map(|source| expected(phase, chances, source)).collect();
            regimes.transition.iter().map(by_type).collect()
        };
        Ok(Solver {
            heads: Arc::new(phases.iter().map(by_regime).collect()),
            marginals,
            phases,
            has_far_tails,
            regimes: Arc::new(regimes),
            flow,
            rtol,
            cache: Mutex::default(),
        })
    }

    /// Solves each cell, within `memory` bytes for all threads together. Progress is reported in cells.
    pub fn solve_grid(
        &self,
        requests: &[Request],
        with_shares: bool,
        memory: f64,
        threads: usize,
        watcher: Watcher,
    ) -> Result<Vec<Solution>> {
        // The largest store goes first, so that a refusal comes at once. Then by rule, to share laws.
        let mut order: Vec<usize> = (0..requests.len()).collect();
        let largest = requests.iter().map(|request| request.capacity).fold(0.0, f64::max);
        let first = requests.iter().position(|request| request.capacity == largest);
        let band = |index: usize| {
            let rations = &requests[index].rations;
            [rations.first(), rations.last()].map(|end| Some(end?.first()?.to_bits()))
        };
        order.sort_by_key(|&index| {
            (Some(index) != first, band(index), std::cmp::Reverse(requests[index].capacity.to_bits()))
        });
        // Interleave distant segments of that order. Neighbours share distributions, so threads that solved
        // them together would wait on the same table.
        let stretch = requests.len().div_ceil(threads.clamp(1, MOST_STRETCHES));
        let order: Vec<usize> =
            (0..stretch).flat_map(|place| order[place..].iter().step_by(stretch).copied()).collect();
        let solutions = Mutex::new(vec![Solution::default(); requests.len()]);
        let memory = Memory::new(memory);
        workers::run(requests.len(), threads, watcher, |task, control| {
            let solution = self.solve(&requests[order[task]], with_shares, &memory, control)?;
            lock(&solutions)[order[task]] = solution;
            control.report(1);
            Ok(())
        })?;
        Ok(std::mem::take(&mut lock(&solutions)))
    }

    /// Solves one cell: on its lattice if that is accurate enough, and otherwise on panels too, keeping the
    /// better. Tables with truncated tails are tried first.
    fn solve(
        &self,
        request: &Request,
        with_shares: bool,
        memory: &Memory,
        control: &Control,
    ) -> Result<Solution> {
        let solve = |cell: &Cell| -> Result<Solution> {
            if cell.ceiling - cell.floor > MOST_SPREADS * cell.walk.spread {
                return Err(too_large(cell));
            }
            Ok(match lattice::solve(cell, memory, control)? {
                Some(exact) if exact.reached() <= self.rtol.max(GOOD_ON_LATTICE) => exact,
                rounded => {
                    let smoothed = panels::solve(cell, memory, control)?;
                    rounded.filter(|rounded| rounded.reached() < smoothed.reached()).unwrap_or(smoothed)
                }
            })
        };
        let mut shallow = None;
        if self.has_far_tails {
            let cell = self.cell(request, with_shares, SHALLOW, control)?;
            if cell.e_folds() < -WITHIN_DEPTH * SHALLOW.ln() && !cell.walk.unreached.contains(&true) {
                shallow = Some(solve(&cell)?).filter(|found| {
                    Statistic::UNITLESS
                        .iter()
                        .all(|statistic| statistic.of(&found.values) > CLEAR_OF_DEPTH * SHALLOW)
                });
            }
        }
        let mut solution =
            shallow.map_or_else(|| solve(&self.cell(request, with_shares, 0.0, control)?), Ok)?;
        solution.shares.stocks.iter_mut().for_each(|stock| *stock += request.level * request.capacity);
        Ok(solution)
    }

    /// Builds the cell, with probabilities below `depth` dropped and unreachable boundaries moved closer.
    fn cell(&self, request: &Request, with_shares: bool, depth: f64, control: &Control) -> Result<Cell> {
        let &Request { rule, capacity, level, .. } = request;
        let fits = request.rations.iter().all(|ration| ration.len() + 1 == self.phases[0][0].len())
            && request.rations.len() == request.thresholds.len() + 1
            && request.thresholds.contains(&level)
            && request.thresholds.is_sorted();
        require(fits && capacity > 0.0, "a cell does not fit the solver")?;
        let thresholds: Vec<f64> =
            request.thresholds.iter().map(|share| (share - level) * capacity).collect();
        let lowest = thresholds[0];
        let highest = thresholds[thresholds.len() - 1];
        let rooms = [lowest + level * capacity, (1.0 - level) * capacity - highest];
        let mut walk = self.walk(request, depth, [false; 2], control)?;
        let range = |walk: &Walk, side: usize| {
            (if walk.unreached[side] { OUT_OF_SIGHT } else { OUT_OF_REACH }) / walk.decay[side]
                + walk.swing[side]
        };
        let unreached = [0, 1].map(|side| range(&walk, side) < rooms[side]);
        let has_density = !walk.all_laws().all(|law| law.is_discrete());
        // Resolving a steep tail down to underflow would take far more panels than the rest of the store.
        if unreached.contains(&true) && has_density && !with_shares {
            walk = self.walk(request, depth, unreached, control)?;
        }
        let mut tie = tie_tolerance(self.flow, capacity);
        // Ties only arise between atoms, and a wide tolerance would bias a density by that much.
        if has_density {
            tie = (TIE_WITH_DENSITY * tie).max(FINEST_TIE * capacity).min(tie);
        }
        let floor = (-level * capacity).max(lowest - range(&walk, 0));
        let ceiling = ((1.0 - level) * capacity).min(highest + range(&walk, 1));
        // With a tiny flow, the tolerance could fall below the rounding error of the stock itself.
        tie = tie.max(STOCK_ROUNDING * (ceiling - floor));
        let start = ((0.5 - level) * capacity).max(floor).min(ceiling);
        Ok(Cell {
            rule,
            capacity,
            floor,
            ceiling,
            start,
            thresholds,
            tie,
            walk,
            heads: self.heads.clone(),
            rtol: self.rtol,
            with_shares,
        })
    }

    /// The walk under these rations, from the cache if it is there.
    fn walk(
        &self,
        request: &Request,
        depth: f64,
        unreached: [bool; 2],
        control: &Control,
    ) -> Result<Arc<Walk>> {
        let rations = &request.rations;
        let by_rung = |sources: &Vec<usize>| -> Result<Vec<Arc<Law>>> {
            rations.iter().map(|ration| self.law(sources, ration, rations.len(), depth, control)).collect()
        };
        let laws = self
            .phases
            .iter()
            .map(|phase| phase.iter().map(by_rung).collect())
            .collect::<Result<Vec<Vec<_>>>>()?;
        // Round the span up, so that similar capacities share a walk. The rounding depends only on the
        // distributions, so no result depends on the other cells in the grid.
        let mut span = LEAST_SPAN * typical_change(&laws);
        let least = request.capacity;
        span = if span > 0.0 { span * 4f64.powf((least / span).log(4.0).ceil().max(0.0)) } else { least };
        let key: Vec<u64> = request
            .rations
            .iter()
            .flatten()
            .chain([&span, &depth])
            .map(|number| number.to_bits())
            .chain(unreached.map(u64::from))
            .collect();
        if let Some(walk) = lock(&self.cache).walks.get(&key) {
            return Ok(walk.clone());
        }
        let walk = Arc::new(Walk::new(laws, self.regimes.clone(), span, self.rtol, unreached, control)?);
        Ok(lock(&self.cache).walks.entry(key).or_insert(walk).clone())
    }

    /// The distribution of supply minus allocated demand, from the cache if it is there.
    fn law(
        &self,
        sources: &[usize],
        allocations: &[f64],
        rungs: usize,
        depth: f64,
        control: &Control,
    ) -> Result<Arc<Law>> {
        // Sum the demands first: they are often counts, whose partial sums have few distinct values.
        let demands = sources[1..].iter().zip(allocations).map(|(&index, amount)| (index, -amount));
        let terms: Vec<(usize, f64)> = demands.chain([(sources[0], 1.0)]).collect();
        let key: LawKey =
            (terms.iter().map(|&(index, factor)| (index, factor.to_bits())).collect(), depth.to_bits());
        if let Some(law) = lock(&self.cache).laws.get(&key) {
            return Ok(law.clone());
        }
        let terms: Vec<_> = terms.iter().map(|&(index, factor)| (&self.marginals[index], factor)).collect();
        let flow = terms.iter().map(|(marginal, factor)| (marginal.mean * factor).abs()).fold(0.0, f64::max);
        let fraction = if depth == 0.0 { FULL_TABLE_FRACTION } else { TRUNCATED_TABLE_FRACTION };
        let tolerance = (self.rtol * fraction).clamp(MIN_TABLE_TOLERANCE, MAX_TABLE_TOLERANCE);
        let law = Arc::new(Law::new(
            &terms,
            Accuracy { tolerance, depth, tie: TIE_TOLERANCE * flow.min(self.flow) },
            control,
        )?);
        let mut cache = lock(&self.cache);
        let size: usize = cache
            .laws
            .values()
            .map(|law| law.measure.atoms.points.len() + 4 * law.measure.density.pieces.len())
            .sum();
        let contexts = self.phases.len() * self.phases[0].len();
        if cache.laws.len().max(cache.walks.len() / 16)
            >= MOST_CACHED_LAWS.max(2 * rungs * MOST_STRETCHES * contexts)
            || size > MOST_CACHED_ENTRIES
        {
            *cache = Cache::default();
        }
        Ok(cache.laws.entry(key).or_insert(law).clone())
    }
}
