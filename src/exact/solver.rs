//! Solves cells to a relative tolerance, sharing the laws of each allocation between them.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};

use super::cell::Cell;
use super::chain::{Chain, cost};
use super::extrapolation::{FEWEST_MESHES, SMALLEST, limit};
use super::law::{Law, common_step};
use super::marginal::Marginal;
use super::renewal::{self, Fields};
use super::{lattice, mesh};
use crate::error::{Result, require};
use crate::rule::Solvable;
use crate::store::{TIE_TOLERANCE, tie_tolerance};
use crate::workers::{self, Control, Watcher, lock};

/// Multiplications allowed for one mesh at the default `rtol`: a few seconds. A lattice, being exact, may
/// take ten times that. The meshes that any answer needs may take far more before they are refused.
const MESH_WORK: f64 = 6e9;
const MOST_WORK: f64 = 1e13;
const MOST_CACHED_LAWS: usize = 256;
/// Places in a grid that are worked on at once. Each keeps its own laws in the cache.
const MOST_STRETCHES: usize = 8;

/// One capacity and rule. The band has an entry for each type of person.
pub struct Request {
    pub rule: Solvable,
    pub capacity: f64,
    pub level: f64,
    pub low: Vec<f64>,
    pub high: Vec<f64>,
}

#[derive(Clone, Default)]
pub struct Solution {
    pub values: Fields,
    pub errors: Fields,
    /// The states of the last chain solved, and the long-run share of periods in each. Empty in a grid.
    pub stocks: Vec<f64>,
    pub shares: Vec<f64>,
    pub on_lattice: bool,
}

/// The marginals and the factors of a law, as bits.
type LawKey = Vec<(usize, u64)>;

pub struct Solver {
    marginals: Vec<Marginal>,
    /// For each period of the cycle, the marginal of the supply and then of each demand.
    phases: Vec<Vec<usize>>,
    flow: f64,
    rtol: f64,
    laws: Mutex<HashMap<LawKey, Arc<Law>>>,
}

impl Solver {
    pub fn new(marginals: Vec<Marginal>, phases: Vec<Vec<usize>>, flow: f64, rtol: f64) -> Result<Solver> {
        marginals.iter().try_for_each(Marginal::validate)?;
        let fits = |phase: &Vec<usize>| phase.len() > 1 && phase.iter().all(|&index| index < marginals.len());
        require(
            !phases.is_empty() && phases.iter().all(fits) && flow > 0.0 && rtol > 0.0,
            "the model does not fit",
        )?;
        Ok(Solver { marginals, phases, flow, rtol, laws: Mutex::default() })
    }

    /// `memory` is what each thread may take. Progress is reported in cells.
    pub fn solve_grid(
        &self,
        requests: &[Request],
        memory: f64,
        threads: usize,
        watcher: Watcher,
    ) -> Result<Vec<Solution>> {
        // The largest store goes first, so that a refusal comes at once. Then by rule, to share laws.
        let mut order: Vec<usize> = (0..requests.len()).collect();
        let largest = requests.iter().map(|request| request.capacity).fold(0.0, f64::max);
        let first = requests.iter().position(|request| request.capacity == largest);
        let band = |index: usize| {
            [&requests[index].low, &requests[index].high]
                .map(|end| end.first().map(|amount| amount.to_bits()))
        };
        order.sort_by_key(|&index| {
            (Some(index) != first, band(index), std::cmp::Reverse(requests[index].capacity.to_bits()))
        });
        // Threads take from stretches far apart, or one would wait while another fills a law's table.
        let stretch = requests.len().div_ceil(threads.clamp(1, MOST_STRETCHES));
        let order: Vec<usize> =
            (0..stretch).flat_map(|place| order[place..].iter().step_by(stretch).copied()).collect();
        let solutions = Mutex::new(vec![Solution::default(); requests.len()]);
        workers::run(requests.len(), threads, watcher, |task, control| {
            let solution = self.solve(&requests[order[task]], memory, control)?;
            lock(&solutions)[order[task]] = Solution { stocks: Vec::new(), shares: Vec::new(), ..solution };
            control.report(1);
            Ok(())
        })?;
        Ok(std::mem::take(&mut lock(&solutions)))
    }

    pub fn solve(&self, request: &Request, memory: f64, control: &Control) -> Result<Solution> {
        let mut cell = self.cell(request, control)?;
        let strictness = (1e-4 / self.rtol).min(4.0);
        let work = MESH_WORK * strictness.max(1.0);
        let lattice_work = 10.0 * work * strictness.clamp(0.05, 1.0).powi(2);
        let mut solution = match lattice::chain(&cell, memory, lattice_work, control)? {
            Some(chain) => {
                let (values, shares) = renewal::solve(&chain, control)?;
                let errors = values.map(|value| value * 1e-11);
                Solution { values, errors, stocks: chain.stocks, shares, on_lattice: true }
            }
            None => self.refine(&mut cell, memory, work, control)?,
        };
        solution.stocks.iter_mut().for_each(|stock| *stock += request.level * request.capacity);
        Ok(solution)
    }

    fn cell(&self, request: &Request, control: &Control) -> Result<Cell> {
        let &Request { rule, capacity, level, .. } = request;
        let fits = [&request.low, &request.high].iter().all(|end| end.len() + 1 == self.phases[0].len());
        require(fits && capacity > 0.0, "a cell does not fit the solver")?;
        let mut laws = Vec::new();
        for phase in &self.phases {
            control.check()?;
            laws.push([self.law(phase, &request.low)?, self.law(phase, &request.high)?]);
        }
        let mut cell = Cell {
            rule,
            capacity,
            floor: -level * capacity,
            ceiling: (1.0 - level) * capacity,
            start: (0.5 - level) * capacity,
            tie: tie_tolerance(self.flow, capacity),
            laws,
            spread: 0.0,
            reach: [0.0; 2],
            decay: [0.0; 2],
        };
        // Ties only arise between atoms, and a wide tolerance would bias a density by that much.
        if cell.laws.iter().flatten().any(|law| law.atoms().is_none()) {
            cell.tie = (1e-4 * cell.tie).max(1e-14 * capacity).min(cell.tie);
        }
        cell.measure(self.rtol, control)?;
        Ok(cell)
    }

    fn law(&self, phase: &[usize], allocations: &[f64]) -> Result<Arc<Law>> {
        // Demands first: head counts add up to few distinct values.
        let demands = phase[1..].iter().zip(allocations).map(|(&index, amount)| (index, -amount));
        let terms: Vec<(usize, f64)> = demands.chain([(phase[0], 1.0)]).collect();
        let key: LawKey = terms.iter().map(|&(index, factor)| (index, factor.to_bits())).collect();
        if let Some(law) = lock(&self.laws).get(&key) {
            return Ok(law.clone());
        }
        let terms: Vec<_> = terms.iter().map(|&(index, factor)| (&self.marginals[index], factor)).collect();
        let flow = terms.iter().map(|(marginal, factor)| (marginal.mean * factor).abs()).fold(0.0, f64::max);
        let law = Arc::new(Law::new(&terms, self.table_tolerance(), TIE_TOLERANCE * flow.min(self.flow))?);
        let mut laws = lock(&self.laws);
        let atoms: usize = laws.values().filter_map(|law| law.atoms()).map(|atoms| atoms.points.len()).sum();
        if laws.len() >= MOST_CACHED_LAWS.max(4 * MOST_STRETCHES * self.phases.len()) || atoms > 4_000_000 {
            laws.clear();
        }
        Ok(laws.entry(key).or_insert(law).clone())
    }

    fn table_tolerance(&self) -> f64 {
        (1e-4 * self.rtol).clamp(1e-12, 1e-6)
    }

    /// Solves finer and finer meshes until both losses have settled, or until the next would cost too much.
    fn refine(&self, cell: &mut Cell, memory: f64, work: f64, control: &Control) -> Result<Solution> {
        let [loss_bias, other_bias] = allow_for_grain(cell);
        // 2, 3, 4, 6, 8, 12, ...: halving at once would cost eight times as much for each new mesh.
        let fineness = |mesh: usize| (2 + mesh % 2) as f64 * 2f64.powi(mesh as i32 / 2);
        let cost = |mesh: usize| cost(cell, mesh::gaps(cell, fineness(mesh)).iter().sum());
        let (bytes, needed) = cost(FEWEST_MESHES - 1);
        if !(bytes <= memory && needed <= MOST_WORK) {
            return Err(cell.too_large(bytes));
        }
        let (mut meshes, mut answers) = (Vec::new(), Vec::<Fields>::new());
        loop {
            meshes.push(fineness(meshes.len()));
            let chain: Chain = mesh::chain(cell, meshes[meshes.len() - 1], control)?;
            let (fields, shares) = renewal::solve(&chain, control)?;
            answers.push(fields);
            if meshes.len() < FEWEST_MESHES {
                continue;
            }
            let limits: [(f64, f64); _] = std::array::from_fn(|field| {
                limit(&meshes, &answers.iter().map(|fields| fields[field]).collect::<Vec<_>>())
            });
            let (values, mut errors): (Fields, Fields) =
                (limits.map(|limit| limit.0), limits.map(|limit| limit.1));
            let settled =
                (0..2).all(|loss| errors[loss] <= (0.9 * self.rtol).max(1e-11) * values[loss] + SMALLEST);
            let (bytes, needed) = cost(meshes.len());
            if settled || bytes > memory || needed > work {
                for (field, error) in errors.iter_mut().enumerate() {
                    *error += values[field]
                        * (20.0 * self.table_tolerance() + if field < 2 { loss_bias } else { other_bias });
                }
                return Ok(Solution { values, errors, stocks: chain.stocks, shares, on_lattice: false });
            }
        }
    }
}

/// A mesh coarser than the inputs' lattice cannot see ties. Returns the relative error that this may leave
/// in the losses and in the rest, after moving a Bang-Bang threshold to halfway between two lattice points.
fn allow_for_grain(cell: &mut Cell) -> [f64; 2] {
    let grains = || cell.laws.iter().flatten().map(|law| law.grain);
    let grain = if grains().all(|grain| grain > 0.0) { common_step(grains(), cell.tie) } else { 0.0 };
    let relative = grain / cell.spread;
    let switches = cell.laws.iter().any(|[low, high]| !Arc::ptr_eq(low, high));
    if grain == 0.0 || cell.rule == Solvable::Target || !switches {
        return [relative * relative, relative];
    }
    let on_lattice = |stock: f64| (stock - (stock / grain).round() * grain).abs() <= cell.tie;
    let shift = grain * (cell.decay[0] + cell.decay[1]);
    if on_lattice(cell.floor) && on_lattice(cell.ceiling) && cell.floor < -grain {
        (cell.floor, cell.ceiling) = (cell.floor + grain / 2.0, cell.ceiling + grain / 2.0);
        return [relative * relative + shift * shift, relative];
    }
    [relative * relative + shift / 2.0, relative + shift / 2.0]
}
