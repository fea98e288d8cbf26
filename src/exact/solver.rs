//! Solves cells to a relative tolerance, sharing the laws of each allocation between them.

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

/// A shallow table will do if the losses span under this share of its depth, in logarithms, and no chance
/// comes within this factor of it.
const WITHIN_DEPTH: f64 = 0.8;
const CLEAR_OF_DEPTH: f64 = 1e13;
/// Panels do no better than a lattice that has reached this error.
const GOOD_ON_LATTICE: f64 = 1e-6;
/// A law is tabulated to this share of `rtol`: when shallow, and in full, since a rarer loss takes more steps.
const TABLE_SHARES: [f64; 2] = [5e-4, 5e-5];
/// Tables reach no finer than the first of these in float64, and a coarser one than the second saves no time.
const TABLE_TOLERANCES: [f64; 2] = [1e-12, 1e-7];
/// With a density, the tolerance for ties shrinks by this much, down to this share of the capacity.
const TIE_WITH_DENSITY: f64 = 1e-4;
const FINEST_TIE: f64 = 1e-14;
/// The rounding of a stock, as a share of the store.
const STOCK_ROUNDING: f64 = 1e-15;
/// The smallest walk serves stores of this many typical changes, and each next one four times that.
const LEAST_SPAN: f64 = 64.0;
/// About 100 MB of atoms and pieces.
const MOST_CACHED_ENTRIES: usize = 4_000_000;

/// e^(-this) is zero in float64, so a boundary that far off may be brought nearer.
const OUT_OF_REACH: f64 = 800.0;
/// Once it is known to be that far, a boundary this many e-folds off changes no digit of the rest.
const OUT_OF_SIGHT: f64 = 50.0;
/// Most of a law's table is its far tails. They are left out unless some answer comes near their size.
const SHALLOW: f64 = 1e-50;
/// Past this many typical changes across, rounding swamps the drift.
const MOST_SPREADS: f64 = 2e7;
const MOST_CACHED_LAWS: usize = 256;
/// Places in a grid that are worked on at once. Each keeps its own laws in the cache.
const MOST_STRETCHES: usize = 8;

/// One capacity and rule. A ladder is solved as Bang-Bang with more thresholds.
pub struct Request {
    pub rule: Solvable,
    pub capacity: f64,
    /// The threshold at which crossings are counted, and all the thresholds, as shares of the capacity.
    pub level: f64,
    pub thresholds: Vec<f64>,
    /// For each rung, the ration of each type of person.
    pub rations: Vec<Vec<f64>>,
}

/// The marginals, the factors and the depth of a law, as bits.
type LawKey = (Vec<(usize, u64)>, u64);

#[derive(Default)]
struct Cache {
    laws: HashMap<LawKey, Arc<Law>>,
    /// By the band, the span, the depth and the boundaries that are not reached, as bits.
    walks: HashMap<Vec<u64>, Arc<Walk>>,
}

pub struct Solver {
    marginals: Vec<Marginal>,
    /// For each period of the cycle and each regime, the marginal of the supply and then of each demand.
    phases: Vec<Vec<Vec<usize>>>,
    regimes: Arc<Regimes>,
    /// By phase, by the regime of the period before, and by type: the expected head count.
    heads: Arc<Vec<Vec<Vec<f64>>>>,
    has_far_tails: bool,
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

    /// `memory` is what all threads may take together. Progress is reported in cells.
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
        // Threads take from stretches far apart, or one would wait while another fills a law's table.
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
        // Following a steep tail all the way to nothing would take far more panels than the rest of the store.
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
        // Under a trickle of supply, the tolerance could be finer than the stock's own rounding.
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
        // Stores of about one size share a walk. Which sizes those are depends on the laws alone.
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

    fn law(
        &self,
        sources: &[usize],
        allocations: &[f64],
        rungs: usize,
        depth: f64,
        control: &Control,
    ) -> Result<Arc<Law>> {
        // Demands first: head counts add up to few distinct values.
        let demands = sources[1..].iter().zip(allocations).map(|(&index, amount)| (index, -amount));
        let terms: Vec<(usize, f64)> = demands.chain([(sources[0], 1.0)]).collect();
        let key: LawKey =
            (terms.iter().map(|&(index, factor)| (index, factor.to_bits())).collect(), depth.to_bits());
        if let Some(law) = lock(&self.cache).laws.get(&key) {
            return Ok(law.clone());
        }
        let terms: Vec<_> = terms.iter().map(|&(index, factor)| (&self.marginals[index], factor)).collect();
        let flow = terms.iter().map(|(marginal, factor)| (marginal.mean * factor).abs()).fold(0.0, f64::max);
        let tolerance = (self.rtol * TABLE_SHARES[usize::from(depth == 0.0)])
            .clamp(TABLE_TOLERANCES[0], TABLE_TOLERANCES[1]);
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
