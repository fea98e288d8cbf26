//! Builds a mesh's chain: a discontinuous Galerkin projection onto Legendre polynomials, plus a state for
//! each atom of the stationary distribution that the mesh tracks.

use std::ops::Range;
use std::sync::Arc;

use rustc_hash::{FxBuildHasher, FxHashMap};

use super::block::{Modes, ORDER, beyond, block};
use super::mesh::Mesh;
use crate::error::Result;
use crate::exact::cell::{Cell, Ends};
use crate::exact::chain::{Chain, Effects, Moves, Sides, Slab, Step, add};
use crate::exact::distribution::legendre::{GAUSS, Series, mirrored, nodes, values};
use crate::exact::distribution::{Distribution, Measure, TERMS, Tail};
use crate::exact::statistics::StockDistribution;
use crate::exact::vectorized;
use crate::policy::Solvable;
use crate::workers::Control;

/// The moment cache rounds an interval's ends to this fraction of the store's length, so that equal panels
/// share entries.
const KEY_RESOLUTION: f64 = 1e-13;
/// Keys are rounded only if every distribution's roughness is below this. Near a singularity, a tiny shift
/// matters.
const MAX_ROUGHNESS_FOR_ROUNDED_KEYS: f64 = 1e-2;
/// Keys are rounded only if the store is shorter than this many spreads, since the shift grows with its
/// length.
const MAX_SPREADS_FOR_ROUNDED_KEYS: f64 = 1e3;
/// Keys are rounded only if `rtol` is above this, so that the error from the shift is negligible.
const MIN_RTOL_FOR_ROUNDED_KEYS: f64 = 1e-7;
/// The stationary density is reported at the Gauss nodes of segments no longer than the store divided by
/// this.
const MIN_SEGMENTS: f64 = 16.0;
/// Segments are about one spread long, but a panel is not subdivided more finely than the store divided by
/// this.
const MAX_SEGMENTS: f64 = 256.0;

#[derive(Clone, Copy)]
enum Place {
    Point(f64),
    /// A panel, and the degree of the moment.
    Moment(usize, usize),
}

/// Caches the increments' Legendre moments by interval. Adjacent panels share an edge, and panels of equal
/// width need the same intervals.
struct MomentCache {
    /// The resolution to which keys are rounded, or 0 for exact keys. Atoms are never taken from a rounded
    /// entry.
    resolution: f64,
    moments: FxHashMap<[u64; 3], Series>,
}

impl MomentCache {
    fn new(cell: &Cell, rungs: &[Arc<Distribution>]) -> MomentCache {
        let length = cell.ceiling - cell.floor;
        let smooth = rungs
            .iter()
            .all(|distribution| distribution.features().roughness < MAX_ROUGHNESS_FOR_ROUNDED_KEYS);
        let resolution = if smooth
            && length < MAX_SPREADS_FOR_ROUNDED_KEYS * cell.walk.spread
            && cell.rtol > MIN_RTOL_FOR_ROUNDED_KEYS
        {
            KEY_RESOLUTION * length
        } else {
            0.0
        };
        MomentCache { resolution, moments: FxHashMap::with_capacity_and_hasher(100, FxBuildHasher) }
    }

    /// Clears the cache once it holds many more entries than one panel's `targets` need.
    fn evict_if_full(&mut self, targets: usize) {
        if self.moments.len() > 500 + 32 * targets {
            self.moments.clear();
        }
    }

    fn moments(&mut self, distribution: &Measure, interval: [f64; 2], window: [f64; 2]) -> Series {
        let key = |end: f64| {
            if self.resolution > 0.0 { (end / self.resolution) as i64 as u64 } else { end.to_bits() }
        };
        let entry = self.moments.entry([distribution.mean.to_bits(), key(interval[0]), key(interval[1])]);
        match self.resolution > 0.0 {
            true => distribution.with_atoms(
                *entry.or_insert_with(|| distribution.moments_of_density(interval, window)),
                interval,
                window,
            ),
            false => *entry.or_insert_with(|| distribution.moments(interval, window)),
        }
    }
}

/// The matrix rows of one point, or of each moment of one panel.
struct Outflow {
    targets: Range<usize>,
    /// By target place, and then by the moment that it comes from. A point uses the first.
    moves: Vec<Modes<f64>>,
}

/// One period in one regime: an outflow for each point and panel, and the effects for each place.
struct Period {
    outflows: Vec<Outflow>,
    effects: Vec<Effects>,
}

/// Every period's matrix at the highest order. A lower order's matrix is a submatrix of it.
pub struct Projection<'a> {
    cell: &'a Cell,
    mesh: &'a Mesh,
    places: Vec<Place>,
    /// The place of each point, and of each panel's first moment.
    of_point: Vec<usize>,
    of_panel: Vec<usize>,
    /// The level in the period that is being worked out.
    level: f64,
    /// The longest jumps down and up in the phase that is being worked out.
    reach: [f64; 2],
    /// By phase and regime.
    moves: Vec<Vec<Period>>,
}

impl<'a> Projection<'a> {
    pub fn new(cell: &'a Cell, mesh: &'a Mesh, control: &Control) -> Result<Self> {
        let mut places = vec![Place::Point(cell.floor)];
        let mut of_point = Vec::new();
        let mut of_panel = Vec::new();
        for (panel, ends) in mesh.edges.windows(2).enumerate() {
            for &point in mesh.points[of_point.len()..]
                .iter()
                .take_while(|&&point| point < ends[1] - cell.tie || panel + 2 == mesh.edges.len())
            {
                of_point.push(places.len());
                places.push(Place::Point(point));
            }
            of_panel.push(places.len());
            places.extend((0..ORDER).map(|degree| Place::Moment(panel, degree)));
        }
        places.push(Place::Point(cell.ceiling));
        let mut projection = Projection {
            cell,
            mesh,
            places,
            of_point,
            of_panel,
            level: 0.0,
            reach: cell.walk.reach,
            moves: Vec::new(),
        };
        for (phase, distributions) in cell.walk.distributions.iter().enumerate() {
            projection.reach = cell.walk.reach_by_phase[phase];
            let mut by_regime = Vec::new();
            for (regime, rungs) in distributions.iter().enumerate() {
                projection.level = cell.level(phase, regime);
                by_regime.push(projection.period(rungs, control)?);
            }
            projection.moves.push(by_regime);
        }
        Ok(projection)
    }

    /// The place of the atom at a target rule's `level`. A level on a boundary has none.
    fn atom_at(&self, level: f64) -> Option<usize> {
        let point = self.mesh.points.iter().position(|&point| point == level)?;
        (self.cell.rule == Solvable::Target).then(|| self.of_point[point])
    }

    fn panel(&self, panel: usize) -> [f64; 2] {
        [self.mesh.edges[panel], self.mesh.edges[panel + 1]]
    }

    /// A point's stock, or a panel's midpoint.
    fn stock(&self, place: Place) -> f64 {
        match place {
            Place::Point(stock) => stock,
            Place::Moment(panel, _) => self.panel(panel).iter().sum::<f64>() / 2.0,
        }
    }

    /// 1 for a place that is a probability, and 0 for a higher moment.
    fn holds_mass(place: Place) -> f64 {
        f64::from(!matches!(place, Place::Moment(_, 1..)))
    }

    /// Projects one period, given the increment distribution on each rung.
    fn period(&self, rungs: &[Arc<Distribution>], control: &Control) -> Result<Period> {
        let cell = self.cell;
        let mut cache = MomentCache::new(self.cell, rungs);
        let mut period = Period { outflows: Vec::new(), effects: Vec::with_capacity(self.places.len()) };
        for &place in self.places.iter().filter(|&&place| Self::holds_mass(place) > 0.0) {
            control.check()?;
            let stock = self.stock(place);
            let ends = cell
                .distributions_from(rungs, stock, self.level)
                .map(|distribution| distribution.for_panels());
            let (outflow, boundaries, height) = match place {
                Place::Point(_) => (
                    self.moves_of_point(ends, stock),
                    cell.boundaries_from(ends, stock, self.level).map(|tail| [tail; ORDER]),
                    1,
                ),
                Place::Moment(panel, _) => (
                    self.moves_of_panel(ends, panel, &mut cache),
                    [0, 1].map(|side| self.boundary(ends, panel, side)),
                    ORDER,
                ),
            };
            let mut sides = [Sides::new(self.level); ORDER];
            for (&target, moves) in self.places[outflow.targets.clone()]
                .iter()
                .zip(&outflow.moves)
                .filter(|(target, _)| Self::holds_mass(**target) > 0.0)
            {
                let next = self.stock(target);
                sides.iter_mut().zip(moves).for_each(|(sides, &mass)| sides.add(cell, next, mass));
            }
            period.effects.extend((0..height).map(|degree| {
                Effects::new(
                    cell,
                    stock,
                    f64::from(degree == 0),
                    [boundaries[0][degree], boundaries[1][degree]],
                    sides[degree],
                    0.0,
                )
            }));
            period.outflows.push(outflow);
        }
        Ok(period)
    }

    /// The interval to which increments are truncated.
    fn window(&self) -> [f64; 2] {
        [-self.reach[0], self.reach[1]]
    }

    /// The panels that a jump from between two stocks can reach, and the places from the first to the last.
    fn in_reach(&self, [left, right]: [f64; 2]) -> (Range<usize>, Range<usize>) {
        let edges = &self.mesh.edges;
        let [down, up] = self.window();
        let first =
            edges.partition_point(|&edge| edge <= left + down).saturating_sub(1).min(self.of_panel.len() - 1);
        let end = edges
            .partition_point(|&edge| edge <= right + up + self.cell.tie)
            .min(self.of_panel.len())
            .max(first + 1);
        (
            first..end,
            first.checked_sub(1).map_or(1, |before| self.of_panel[before] + ORDER)
                ..self.of_panel[end - 1] + ORDER,
        )
    }

    /// The distribution that applies to increments which end in `panel`.
    fn distribution_into<'b>(&self, ends: Ends<'b>, panel: usize) -> &'b Measure {
        ends[usize::from(self.mesh.edges[panel] >= self.level)]
    }

    /// The row for an atom at `stock`. Its atoms go to tracked points where there are any, and otherwise to
    /// panels.
    fn moves_of_point(&self, ends: Ends, stock: f64) -> Outflow {
        let cell = self.cell;
        let (panels, span) = self.in_reach([stock; 2]);
        let mut dense = vec![0.0; self.places.len()];
        for panel in panels.clone() {
            let moments = self
                .distribution_into(ends, panel)
                .moments_of_density(self.panel(panel).map(|edge| edge - stock), self.window());
            add(&mut dense[self.of_panel[panel]..][..ORDER], 1.0, &moments);
        }
        for (next, probability) in cell.jumps(ends, stock, self.level, self.reach) {
            let point = self.mesh.points.partition_point(|&point| point < next - cell.tie);
            if self.mesh.points.get(point).is_some_and(|&point| point <= next + cell.tie)
                && span.contains(&self.of_point[point])
            {
                dense[self.of_point[point]] += probability;
            } else {
                let panel = self
                    .mesh
                    .edges
                    .partition_point(|&edge| edge <= next + cell.tie)
                    .clamp(panels.start + 1, panels.end)
                    - 1;
                let [left, right] = self.panel(panel);
                add(
                    &mut dense[self.of_panel[panel]..][..ORDER],
                    probability,
                    &values(2.0 * (next - left) / (right - left) - 1.0),
                );
            }
        }
        Outflow {
            moves: dense[span.clone()].iter().map(|&probability| [probability; ORDER]).collect(),
            targets: span,
        }
    }

    fn moves_of_panel(&self, ends: Ends, panel: usize, cache: &mut MomentCache) -> Outflow {
        let [left, right] = self.panel(panel);
        let (targets, span) = self.in_reach([left, right]);
        cache.evict_if_full(targets.len());
        let mut moves = vec![[0.0; ORDER]; span.len()];
        for target in targets {
            let distribution = self.distribution_into(ends, target);
            let [low, high] = self.panel(target);
            let rows = [left, right]
                .map(|edge| cache.moments(distribution, [low - edge, high - edge], self.window()));
            let columns = [low, high].map(|edge| {
                mirrored(cache.moments(distribution, [edge - right, edge - left], self.window()))
            });
            let block = vectorized!(block(rows.each_ref(), columns.each_ref(), right - left, high - low));
            moves[self.of_panel[target] - span.start..][..ORDER].copy_from_slice(&block);
        }
        if let Some(level) =
            self.atom_at(self.level).filter(|level| span.contains(level) && ends[0].mean != ends[1].mean)
        {
            // The probability of landing on the level is a difference of tails. Use the smaller pair, to
            // limit cancellation.
            let upward = ends[1].above(-((left + right) / 2.0 - self.level)).probability < 0.5;
            let [reached, passed] = [!upward, upward].map(|high| {
                beyond(ends[usize::from(high)], [left, right], self.level, upward, self.cell.walk.full_reach)
            });
            moves[level - span.start] =
                std::array::from_fn(|degree| reached[degree].probability - passed[degree].probability);
        }
        Outflow { targets: span, moves }
    }

    /// For each mode of `panel`: the probability of ending at 0 (side 0) or M (side 1), and the expected
    /// loss.
    fn boundary(&self, ends: Ends, panel: usize, side: usize) -> Modes<Tail> {
        let past = |distribution: usize| {
            beyond(
                ends[distribution],
                self.panel(panel),
                [self.cell.floor, self.cell.ceiling][side],
                side == 1,
                self.cell.walk.full_reach,
            )
        };
        let mut tails = past(side);
        let deciding = self.cell.deciding(self.level)[side];
        if side != deciding {
            tails
                .iter_mut()
                .zip(past(deciding))
                .for_each(|(tail, other)| tail.probability = other.probability);
        }
        tails
    }

    /// The chain of the first `order` moments of each panel.
    pub fn chain(&self, order: usize) -> Chain<'a> {
        let cell = self.cell;
        let regimes = self.cell.regimes();
        let kept: Vec<usize> = (0..self.places.len())
            .filter(|&place| !matches!(self.places[place], Place::Moment(_, degree) if degree >= order))
            .collect();
        let rank = |place: usize| kept.partition_point(|&other| other < place);
        let step = |by_regime: &Vec<Period>| {
            let mut slabs = Vec::<Slab>::new();
            let sources = self.places.iter().filter(|&&place| Self::holds_mass(place) > 0.0);
            for (source, place) in sources.enumerate() {
                let span = &by_regime[0].outflows[source].targets;
                let first = rank(span.start);
                let targets = &kept[rank(span.start)..rank(span.end)];
                let height = regimes * if matches!(place, Place::Point(_)) { 1 } else { order };
                let mut done = 0;
                while let Some(&rows) = Slab::HEIGHTS.iter().find(|&&rows| done + rows <= height) {
                    let mut values = vec![0.0; targets.len() * regimes * rows];
                    for (next, period) in by_regime.iter().enumerate() {
                        let from: [(usize, f64); ORDER] = std::array::from_fn(|row| {
                            (
                                (done + row) / regimes % ORDER,
                                cell.walk.regimes.transition[(done + row) % regimes][next],
                            )
                        });
                        for (column, target) in values.chunks_exact_mut(rows * regimes).zip(targets) {
                            let moves = &period.outflows[source].moves[target - span.start];
                            column[next * rows..][..rows].iter_mut().zip(&from).for_each(
                                |(value, &(degree, probability))| {
                                    *value = probability * moves[degree % ORDER]
                                },
                            );
                        }
                    }
                    let start = slabs.last().map_or(0, |slab| slab.states.end);
                    slabs.push(Slab {
                        states: start..start + rows,
                        targets: first * regimes..(first + targets.len()) * regimes,
                        values,
                    });
                    done += rows;
                }
            }
            Step::new(cell, Moves::Banded(slabs), kept.len(), |regime, place| {
                by_regime[regime].effects[kept[place]]
            })
        };
        // Stop at the widest panel near each attracting threshold. The narrow ones at a singularity have too
        // little probability.
        let width = |panel: &usize| self.panel(*panel)[1] - self.panel(*panel)[0];
        let widest_near = |attractor: &f64| {
            let near = (0..self.of_panel.len()).filter(|&panel| {
                self.panel(panel)[0] < attractor + cell.walk.spread
                    && self.panel(panel)[1] >= attractor - cell.walk.spread
            });
            rank(self.of_panel[near.max_by(|a, b| width(a).total_cmp(&width(b))).unwrap_or(0)])
        };
        let attractors: Vec<usize> = cell.attractors().iter().map(widest_near).collect();
        let units = kept
            .iter()
            .flat_map(|&place| std::iter::repeat_n(Self::holds_mass(self.places[place]), regimes))
            .collect();
        Chain {
            cell,
            units,
            steps: self.moves.iter().map(step).collect(),
            regions: kept.iter().map(|&place| cell.region_at(self.stock(self.places[place]))).collect(),
            anchors: self
                .atom_at(cell.closing_level())
                .map(rank)
                .into_iter()
                .chain(attractors[1..].iter().copied())
                .collect(),
            start: attractors[0],
        }
    }

    /// The distribution at Gauss nodes, from the long-run moments at the highest order.
    pub fn stationary(&self, moments: &[f64]) -> StockDistribution {
        let regimes = self.cell.regimes();
        let mut entries = Vec::<(f64, f64, Vec<f64>)>::new();
        let longest = self
            .cell
            .walk
            .spread
            .max((self.cell.ceiling - self.cell.floor) / MAX_SEGMENTS)
            .min((self.cell.ceiling - self.cell.floor) / MIN_SEGMENTS);
        for (&place, moments) in self.places.iter().zip((0..).map(|place| &moments[place * regimes..])) {
            match place {
                Place::Point(stock) => entries.push((stock, 0.0, moments[..regimes].to_vec())),
                Place::Moment(panel, 0) => {
                    let [left, right] = self.panel(panel);
                    let parts = ((right - left) / longest).ceil();
                    for (part, node) in
                        (0..parts as usize).flat_map(|part| (0..TERMS).map(move |node| (part as f64, node)))
                    {
                        let along = nodes(part / parts, (part + 1.0) / parts)[node];
                        let weight = GAUSS.weights[node] / parts;
                        let basis = values(2.0 * along - 1.0);
                        let probability = |regime: usize| {
                            weight
                                * (0..ORDER)
                                    .map(|degree| {
                                        (2 * degree + 1) as f64
                                            * basis[degree]
                                            * moments[degree * regimes + regime]
                                    })
                                    .sum::<f64>()
                        };
                        entries.push((
                            left + (right - left) * along,
                            (right - left) * weight,
                            (0..regimes).map(probability).collect(),
                        ));
                    }
                }
                Place::Moment(..) => {}
            }
        }
        entries.sort_by(|a, b| a.0.total_cmp(&b.0));
        StockDistribution {
            stocks: entries.iter().map(|entry| entry.0).collect(),
            widths: entries.iter().map(|entry| entry.1).collect(),
            probabilities: entries
                .iter()
                .flat_map(|entry| entry.2.iter().map(|probability| probability.max(0.0)))
                .collect(),
        }
    }
}
