//! Solves cells to a relative tolerance, and caches the increment distributions that they share.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};

use super::cell::Cell;
use super::chain::too_large;
use super::distribution::{Accuracy, Distribution, Marginal};
use super::memory::Memory;
use super::schedule::Schedule;
use super::statistics::{Solution, Statistic};
use super::walk::{Regimes, Walk, increment_scale};
use super::{lattice, panels};
use crate::error::{Result, require};
use crate::policy::Solvable;
use crate::ties::{TIE_TOLERANCE, tie_tolerance};
use crate::workers::{self, Control, Watcher, lock};

/// Truncated tables are tried only if the stationary density's range, in logarithms, is below this fraction
/// of -ln(`TAIL_CUTOFF`).
const MAX_FRACTION_OF_LOG_CUTOFF: f64 = 0.8;
/// A solution from truncated tables is accepted only if every dimensionless statistic exceeds `TAIL_CUTOFF`
/// by this factor.
const CUTOFF_MARGIN: f64 = 1e13;
/// A lattice solution with a relative error below this is accepted at any `rtol`, since panels would do no
/// better.
const LATTICE_ERROR_ACCEPTED: f64 = 1e-6;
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
const TIE_FACTOR_WITH_DENSITY: f64 = 1e-4;
/// That reduction stops at this fraction of the capacity.
const MIN_TIE_WITH_DENSITY: f64 = 1e-14;
/// The rounding error of a stock, relative to the store's length. The tie tolerance is never below it.
const STOCK_ROUNDING: f64 = 1e-15;
/// A cached walk serves stores up to `MIN_SPAN` times 4^k spreads long, for k = 0, 1, 2 and so on.
const MIN_SPAN: f64 = 64.0;
/// The cache is cleared when it exceeds this size, counting 1 for an atom and 4 for a polynomial piece: about
/// 100 MB.
const MAX_CACHED_ENTRIES: usize = 4_000_000;

/// A boundary more than this many decay lengths away is moved in to that distance. The probability of
/// reaching it, e^-800, is zero in float64 either way.
const UNDERFLOW_DECAY_LENGTHS: f64 = 800.0;
/// A boundary already known to be unreachable is moved in to this many decay lengths, which changes no digit
/// of the other statistics.
const UNREACHED_DECAY_LENGTHS: f64 = 50.0;
/// A first attempt drops probabilities below this, since far tails make up most of a table. If a result comes
/// near this size, the cell is solved again with full tails.
const TAIL_CUTOFF: f64 = 1e-50;
/// A store longer than this many spreads is refused, since rounding error would swamp the drift.
const MAX_SPREADS: f64 = 2e7;
/// The cache is cleared at this many distributions, unless the cells in progress need more.
const MAX_CACHED_DISTRIBUTIONS: usize = 256;
/// The most segments of a grid that are solved concurrently. Each needs its own distributions in the cache.
const MAX_SEGMENTS: usize = 8;

/// One capacity and rule. A ladder is solved as Bang-Bang with more thresholds.
pub struct Problem {
    pub rule: Solvable,
    pub capacity: f64,
    /// The threshold at which crossings are counted, as a fraction of the capacity.
    pub level: f64,
    /// All the thresholds in ascending order, as fractions of the capacity.
    pub thresholds: Vec<f64>,
    /// If the level changes: its fraction of the capacity, by phase and regime. The phases must cover a whole
    /// number of the model's cycles. `level` is then within their range, and is the only threshold.
    pub schedule: Option<Vec<Vec<f64>>>,
    /// For each rung, the ration of each type of person.
    pub rations: Vec<Vec<f64>>,
}

/// Each term's marginal and factor, and then the tail cutoff. Floats are keyed by their bits.
type DistributionKey = (Vec<(usize, u64)>, u64);

#[derive(Default)]
struct Cache {
    distributions: HashMap<DistributionKey, Arc<Distribution>>,
    /// Keyed by the bits of the rations, the span, the tail cutoff, the flags for unreachable boundaries and
    /// the length of the cycle.
    walks: HashMap<Vec<u64>, Arc<Walk>>,
}

pub struct Solver {
    marginals: Vec<Marginal>,
    /// For each period of the cycle and each regime, the marginal of the supply and then of each demand.
    phases: Vec<Vec<Vec<usize>>>,
    regimes: Arc<Regimes>,
    /// Expected demand, by phase, previous period's regime, and type.
    mean_demand: Arc<Vec<Vec<Vec<f64>>>>,
    /// Whether any marginal has probabilities below `TAIL_CUTOFF`.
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
        let has_far_tails = marginals.iter().any(|marginal| marginal.reaches(TAIL_CUTOFF));
        let expected = |phase: &Vec<Vec<usize>>, probabilities: &Vec<f64>, source: usize| {
            phase
                .iter()
                .zip(probabilities)
                .map(|(sources, probability)| probability * marginals[sources[source]].mean)
                .sum()
        };
        let by_regime = |phase: &Vec<Vec<usize>>| {
            let by_type = |probabilities| {
                (1..phase[0].len()).map(|source| expected(phase, probabilities, source)).collect()
            };
            regimes.transition.iter().map(by_type).collect()
        };
        Ok(Solver {
            mean_demand: Arc::new(phases.iter().map(by_regime).collect()),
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
        problems: &[Problem],
        with_distribution: bool,
        memory: f64,
        threads: usize,
        watcher: Watcher,
    ) -> Result<Vec<Solution>> {
        // The largest store goes first, so that a refusal comes at once. Then by rule, to share
        // distributions.
        let mut order: Vec<usize> = (0..problems.len()).collect();
        let largest = problems.iter().map(|problem| problem.capacity).fold(0.0, f64::max);
        let first = problems.iter().position(|problem| problem.capacity == largest);
        let band = |index: usize| {
            let rations = &problems[index].rations;
            [rations.first(), rations.last()].map(|end| Some(end?.first()?.to_bits()))
        };
        order.sort_by_key(|&index| {
            (Some(index) != first, band(index), std::cmp::Reverse(problems[index].capacity.to_bits()))
        });
        // Interleave distant segments of that order. Neighbours share distributions, so threads that solved
        // them together would wait on the same table.
        let segment = problems.len().div_ceil(threads.clamp(1, MAX_SEGMENTS));
        let order: Vec<usize> =
            (0..segment).flat_map(|place| order[place..].iter().step_by(segment).copied()).collect();
        let solutions = Mutex::new(vec![Solution::default(); problems.len()]);
        let memory = Memory::new(memory);
        workers::run(problems.len(), threads, watcher, |task, control| {
            let solution = self.solve(&problems[order[task]], with_distribution, &memory, control)?;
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
        problem: &Problem,
        with_distribution: bool,
        memory: &Memory,
        control: &Control,
    ) -> Result<Solution> {
        let solve = |cell: &Cell| -> Result<Solution> {
            if cell.ceiling - cell.floor > MAX_SPREADS * cell.walk.spread {
                return Err(too_large(cell));
            }
            Ok(match lattice::solve(cell, memory, control)? {
                Some(exact) if exact.relative_error() <= self.rtol.max(LATTICE_ERROR_ACCEPTED) => exact,
                rounded => {
                    let on_panels = panels::solve(cell, memory, control)?;
                    rounded
                        .filter(|rounded| rounded.relative_error() < on_panels.relative_error())
                        .unwrap_or(on_panels)
                }
            })
        };
        let mut truncated = None;
        if self.has_far_tails {
            let cell = self.cell(problem, with_distribution, TAIL_CUTOFF, control)?;
            if cell.log_density_range() < -MAX_FRACTION_OF_LOG_CUTOFF * TAIL_CUTOFF.ln()
                && !cell.walk.unreached.contains(&true)
            {
                truncated = Some(solve(&cell)?).filter(|found| {
                    Statistic::UNITLESS
                        .iter()
                        .all(|statistic| statistic.of(&found.values) > CUTOFF_MARGIN * TAIL_CUTOFF)
                });
            }
        }
        let mut solution =
            truncated.map_or_else(|| solve(&self.cell(problem, with_distribution, 0.0, control)?), Ok)?;
        solution.stationary.stocks.iter_mut().for_each(|stock| *stock += problem.level * problem.capacity);
        Ok(solution)
    }

    /// Builds the cell, with probabilities below `tail_cutoff` dropped and unreachable boundaries moved
    /// closer.
    fn cell(
        &self,
        problem: &Problem,
        with_distribution: bool,
        tail_cutoff: f64,
        control: &Control,
    ) -> Result<Cell> {
        let &Problem { rule, capacity, level, .. } = problem;
        let fits = problem.rations.iter().all(|ration| ration.len() + 1 == self.phases[0][0].len())
            && problem.rations.len() == problem.thresholds.len() + 1
            && problem.thresholds.contains(&level)
            && problem.thresholds.is_sorted();
        require(fits && capacity > 0.0, "a cell does not fit the solver")?;
        let mut thresholds: Vec<f64> =
            problem.thresholds.iter().map(|fraction| (fraction - level) * capacity).collect();
        let mut schedule = self.schedule(problem)?;
        let levels = || thresholds.iter().chain(schedule.iter().flat_map(|own| own.levels.iter().flatten()));
        let lowest = levels().copied().fold(f64::MAX, f64::min);
        let highest = levels().copied().fold(f64::MIN, f64::max);
        let distances = [lowest + level * capacity, (1.0 - level) * capacity - highest];
        let mut walk = self.walk(problem, tail_cutoff, [false; 2], control)?;
        let range = |walk: &Walk, side: usize| {
            (if walk.unreached[side] { UNREACHED_DECAY_LENGTHS } else { UNDERFLOW_DECAY_LENGTHS })
                / walk.decay[side]
                + walk.swing[side]
        };
        let unreached = [0, 1].map(|side| range(&walk, side) < distances[side]);
        let has_density = !walk.all_distributions().all(|distribution| distribution.is_discrete());
        // Resolving a steep tail down to underflow would take far more panels than the rest of the store.
        if unreached.contains(&true) && has_density && !with_distribution {
            walk = self.walk(problem, tail_cutoff, unreached, control)?;
        }
        let mut tie = tie_tolerance(self.flow, capacity);
        // Ties only arise between atoms, and a wide tolerance would bias a density by that much.
        if has_density {
            tie = (TIE_FACTOR_WITH_DENSITY * tie).max(MIN_TIE_WITH_DENSITY * capacity).min(tie);
        }
        let floor = (-level * capacity).max(lowest - range(&walk, 0));
        let ceiling = ((1.0 - level) * capacity).min(highest + range(&walk, 1));
        // With a tiny flow, the tolerance could fall below the rounding error of the stock itself.
        tie = tie.max(STOCK_ROUNDING * (ceiling - floor));
        if let Some(schedule) = &mut schedule {
            thresholds = schedule.merge_ties([floor, ceiling], tie);
        }
        let start = ((0.5 - level) * capacity).max(floor).min(ceiling);
        Ok(Cell {
            rule,
            capacity,
            floor,
            ceiling,
            start,
            thresholds,
            schedule,
            tie,
            walk,
            mean_demand: self.mean_demand.clone(),
            rtol: self.rtol,
            with_distribution,
        })
    }

    /// The problem's schedule, with its levels measured from `problem.level`.
    fn schedule(&self, problem: &Problem) -> Result<Option<Schedule>> {
        let Some(fractions) = &problem.schedule else { return Ok(None) };
        let fits = !fractions.is_empty()
            && fractions.len().is_multiple_of(self.phases.len())
            && fractions.iter().all(|regimes| regimes.len() == self.phases[0].len())
            && fractions.iter().flatten().all(|fraction| (0.0..=1.0).contains(fraction))
            && problem.rations.len() == 2;
        require(fits, "a schedule does not fit the solver")?;
        let stocks = |regimes: &Vec<f64>| {
            regimes.iter().map(|fraction| (fraction - problem.level) * problem.capacity).collect()
        };
        let by_type =
            |sources: &Vec<usize>| sources[1..].iter().map(|&index| self.marginals[index].mean).collect();
        Ok(Some(Schedule {
            levels: fractions.iter().map(stocks).collect(),
            mean_demand: self.phases.iter().map(|regimes| regimes.iter().map(by_type).collect()).collect(),
        }))
    }

    /// The walk under these rations, from the cache if it is there.
    fn walk(
        &self,
        problem: &Problem,
        tail_cutoff: f64,
        unreached: [bool; 2],
        control: &Control,
    ) -> Result<Arc<Walk>> {
        let rations = &problem.rations;
        let by_rung = |sources: &Vec<usize>| -> Result<Vec<Arc<Distribution>>> {
            rations
                .iter()
                .map(|ration| self.distribution(sources, ration, rations.len(), tail_cutoff, control))
                .collect()
        };
        let cycle = problem.schedule.as_ref().map_or(self.phases.len(), Vec::len);
        let distributions = self
            .phases
            .iter()
            .cycle()
            .take(cycle)
            .map(|phase| phase.iter().map(by_rung).collect())
            .collect::<Result<Vec<Vec<_>>>>()?;
        // Round the span up, so that similar capacities share a walk. The rounding depends only on the
        // distributions, so no result depends on the other cells in the grid.
        let mut span = MIN_SPAN * increment_scale(&distributions);
        let least = problem.capacity;
        span = if span > 0.0 { span * 4f64.powf((least / span).log(4.0).ceil().max(0.0)) } else { least };
        let key: Vec<u64> = problem
            .rations
            .iter()
            .flatten()
            .chain([&span, &tail_cutoff])
            .map(|number| number.to_bits())
            .chain(unreached.map(u64::from))
            .chain([cycle as u64])
            .collect();
        if let Some(walk) = lock(&self.cache).walks.get(&key) {
            return Ok(walk.clone());
        }
        let walk =
            Arc::new(Walk::new(distributions, self.regimes.clone(), span, self.rtol, unreached, control)?);
        Ok(lock(&self.cache).walks.entry(key).or_insert(walk).clone())
    }

    /// The distribution of supply minus allocated demand, from the cache if it is there.
    fn distribution(
        &self,
        sources: &[usize],
        allocations: &[f64],
        rungs: usize,
        tail_cutoff: f64,
        control: &Control,
    ) -> Result<Arc<Distribution>> {
        // Sum the demands first: they are often counts, whose partial sums have few distinct values.
        let demands = sources[1..].iter().zip(allocations).map(|(&index, amount)| (index, -amount));
        let terms: Vec<(usize, f64)> = demands.chain([(sources[0], 1.0)]).collect();
        let key: DistributionKey =
            (terms.iter().map(|&(index, factor)| (index, factor.to_bits())).collect(), tail_cutoff.to_bits());
        if let Some(distribution) = lock(&self.cache).distributions.get(&key) {
            return Ok(distribution.clone());
        }
        let terms: Vec<_> = terms.iter().map(|&(index, factor)| (&self.marginals[index], factor)).collect();
        let flow = terms.iter().map(|(marginal, factor)| (marginal.mean * factor).abs()).fold(0.0, f64::max);
        let fraction = if tail_cutoff == 0.0 { FULL_TABLE_FRACTION } else { TRUNCATED_TABLE_FRACTION };
        let tolerance = (self.rtol * fraction).clamp(MIN_TABLE_TOLERANCE, MAX_TABLE_TOLERANCE);
        let distribution = Arc::new(Distribution::new(
            &terms,
            Accuracy { tolerance, tail_cutoff, tie: TIE_TOLERANCE * flow.min(self.flow) },
            control,
        )?);
        let mut cache = lock(&self.cache);
        let size: usize = cache
            .distributions
            .values()
            .map(|distribution| {
                distribution.measure.atoms.points.len() + 4 * distribution.measure.density.pieces.len()
            })
            .sum();
        let contexts = self.phases.len() * self.phases[0].len();
        if cache.distributions.len().max(cache.walks.len() / 16)
            >= MAX_CACHED_DISTRIBUTIONS.max(2 * rungs * MAX_SEGMENTS * contexts)
            || size > MAX_CACHED_ENTRIES
        {
            *cache = Cache::default();
        }
        Ok(cache.distributions.entry(key).or_insert(distribution).clone())
    }
}
