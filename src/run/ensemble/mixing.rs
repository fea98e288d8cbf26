//! How long a store takes to forget its start, under a policy for which theory cannot say.
//!
//! Three groups of plain walkers start from the opening, an empty and a full store. They run through windows
//! that double in length, until the groups' means agree. A policy with several metastable states, or with a
//! slow state of its own, keeps them apart. State that cannot be set from outside shows as drift instead.

use std::sync::Mutex;

use super::Cell;
use super::segment::{Pause, Segment};
use super::survey::Moments;
use super::walkers::{BATCH, Walkers};
use crate::error::Result;
use crate::run::callback::Question;
use crate::workers::lock;

/// The walkers that share a start.
const GROUP: usize = BATCH;
/// The walkers of the three groups together.
const WALKERS: usize = 3 * GROUP;
/// The empty stores start with the policy's state multiplied by this. It raises a formula's last ration, and
/// so delays their refilling, where a lower one could cancel the difference in stock.
const STATE_FACTOR: f64 = 1.25;
/// The periods of the first window, before they are rounded up to whole cycles.
const FIRST_WINDOW: usize = 8;
/// A difference within this many standard errors is taken for noise. A false alarm costs one more window.
const NOISE_ERRORS: f64 = 3.0;
/// A relative difference below this is negligible, if it is known to be dying out.
const NEGLIGIBLE: f64 = 1e-3;
/// A relative drift below this is rounding error.
const ROUNDING: f64 = 1e-9;
/// The first replication of the windows. It is above those of plain runs, and below those of ensembles.
const FIRST_REPLICATION: u64 = 1 << 61;

#[derive(Clone, Copy, Default)]
pub struct Mixing {
    /// The periods after which no trace of the start was seen, or `None` if the budget ran out first.
    pub time: Option<usize>,
    /// The periods that the test took, over all walkers.
    pub periods: f64,
}

/// With `tests_drift`, each window must also agree with the one before.
pub(super) fn measure(cell: &Cell, tests_drift: bool) -> Result<Mixing> {
    let mut walkers = dispersed_walkers(cell);
    let first_window = FIRST_WINDOW.next_multiple_of(cell.goal.cycle);
    let mut drift = DriftTest::default();
    for replication in FIRST_REPLICATION.. {
        let elapsed = walkers.period;
        let window = elapsed.max(first_window);
        if ((elapsed + window) * WALKERS) as f64 > cell.goal.budget {
            break;
        }
        let means = window_means(cell, &mut walkers, window, replication)?;
        let groups_agree = means.iter().all(|column| groups_agree(column));
        let is_steady = !tests_drift || drift.is_steady(means);
        if groups_agree && is_steady {
            return Ok(Mixing { time: Some(elapsed), periods: (walkers.period * WALKERS) as f64 });
        }
    }
    Ok(Mixing { time: None, periods: (walkers.period * WALKERS) as f64 })
}

fn dispersed_walkers(cell: &Cell) -> Walkers {
    let mut walkers = Walkers::new(cell, WALKERS);
    for holdings in &mut walkers.resources {
        holdings.stock[..GROUP].fill(cell.job.stock_at(cell.index, 0.0));
        holdings.stock[GROUP..2 * GROUP].fill(cell.job.stock_at(cell.index, 1.0));
    }
    for column in &mut walkers.policy_state {
        column[..GROUP].iter_mut().for_each(|state| *state *= STATE_FACTOR);
    }
    walkers
}

/// Each walker's time averages over the next `window` periods: a column for each stock, for each part of the
/// policy's state, and for the rations of a callback.
fn window_means(
    cell: &Cell,
    walkers: &mut Walkers,
    window: usize,
    replication: u64,
) -> Result<Vec<Vec<f64>>> {
    let rations = Mutex::new(vec![0.0; WALKERS]);
    let recording_ask = cell.ask.map(|ask| {
        let rations = &rations;
        move |question: Question, amounts: &mut Vec<f64>| -> Result<()> {
            ask(question, amounts)?;
            for (sum, own) in lock(rations).iter_mut().zip(amounts.chunks(amounts.len().div_ceil(WALKERS))) {
                *sum += own.iter().sum::<f64>();
            }
            Ok(())
        }
    });
    let cell = &Cell { ask: recording_ask.as_ref().map(|ask| ask as super::Ask), ..*cell };
    let empty = cell.job.stock_at(cell.index, 0.0);
    let mut sums = vec![vec![0.0; WALKERS]; walkers.resources.len() + walkers.policy_state.len()];
    // The losses are not read, so any target will do.
    let target = &cell.targets()[0];
    let segment = Segment { cell, target, replication, interval: 1, pauses: window };
    segment.run(walkers, &mut |Pause { walkers, .. }| {
        let stocks = walkers.resources.iter().map(|holdings| (&holdings.stock, empty));
        let states = walkers.policy_state.iter().map(|column| (column, 0.0));
        for (sums, (column, origin)) in sums.iter_mut().zip(stocks.chain(states)) {
            sums.iter_mut().zip(column).for_each(|(sum, value)| *sum += value - origin);
        }
    })?;
    sums.push(std::mem::take(&mut lock(&rations)));
    sums.iter_mut().flatten().for_each(|sum| *sum /= window as f64);
    Ok(sums)
}

/// Whether every two groups have the same mean, to within noise.
fn groups_agree(column: &[f64]) -> bool {
    let groups: Vec<Moments> = column.chunks(GROUP).map(|group| Moments::of(group.iter().copied())).collect();
    let agree = |(first, second): (&Moments, &Moments)| {
        let noise = NOISE_ERRORS * first.standard_error().hypot(second.standard_error());
        (first.mean() - second.mean()).abs() <= noise + NEGLIGIBLE * first.mean().abs()
    };
    groups.iter().zip(groups.iter().cycle().skip(1)).all(agree)
}

/// Compares each walker's averages with those of its window before.
#[derive(Default)]
struct DriftTest {
    previous: Vec<Vec<f64>>,
    /// For each column, the largest change so far.
    largest: Vec<f64>,
}

impl DriftTest {
    /// A slow transient changes more with each doubling of the window. So a change that stands out from the
    /// noise, however small, passes only once it has fallen to half of the largest.
    fn is_steady(&mut self, means: Vec<Vec<f64>>) -> bool {
        let mut is_steady = !self.previous.is_empty();
        self.largest.resize(means.len(), 0.0);
        for ((now, before), largest) in means.iter().zip(&self.previous).zip(&mut self.largest) {
            let scale = Moments::of(now.iter().copied()).mean().abs();
            let changes = Moments::of(now.iter().zip(before).map(|(now, before)| now - before));
            let change = changes.mean().abs();
            let dying_out = (NEGLIGIBLE * scale).min(*largest / 2.0);
            is_steady &= change <= NOISE_ERRORS * changes.standard_error() + dying_out + ROUNDING * scale;
            *largest = largest.max(change);
        }
        self.previous = means;
        is_steady
    }
}
