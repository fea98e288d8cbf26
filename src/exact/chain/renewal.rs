//! Long-run statistics from the chain embedded at the stops, by the renewal-reward theorem.
//!
//! Each stop becomes two nodes: an even one if the last boundary visited was 0, and an odd one if it was M. A
//! renewal is a visit to M at an even node, that is, the first visit to M after one to 0.

use super::excursion::{TimeMoments, excursions};
use super::visits::Visits;
use super::{Chain, Rewards, add};
use crate::error::Result;
use crate::exact::NEGLIGIBLE;
use crate::exact::statistics::Fields;
use crate::workers::Control;

/// A node whose probability of leaving is below this is absorbing. It is just above the subnormal numbers.
const MIN_LEAVING_PROBABILITY: f64 = 1e-305;
/// A squared coefficient of variation below this is rounding error, and the cycle's length is deterministic.
const MIN_RELATIVE_VARIANCE: f64 = 1e-14;

pub struct Outcome {
    pub fields: Fields,
    /// The share of periods spent in each state, if the distribution is wanted.
    pub stationary: Vec<f64>,
    /// As in a `Solution`.
    pub served: Vec<f64>,
    /// The expected number of transitions per renewal that were rounded to a listed stock.
    pub rounded: f64,
}

/// The chain's long-run statistics. None if `visits` exceeded its work limit.
pub fn solve(chain: &Chain, visits: &dyn Visits, control: &Control) -> Result<Option<Outcome>> {
    let Some(excursions) = excursions(chain, visits, control)? else { return Ok(None) };
    let count = 2 * excursions.len();
    let regimes = chain.cell.regimes();
    let last = chain.units.len() / regimes - 1;
    let state = |node: usize| excursions[node / 2].from.1 / regimes;
    let leaves_full = |node: usize| state(node) == last || (state(node) != 0 && node % 2 == 1);
    let mut moves = vec![vec![TimeMoments::default(); count]; count];
    for (node, row) in moves.iter_mut().enumerate() {
        for (stop, moments) in &excursions[node / 2].ends {
            add(&mut row[2 * stop + usize::from(leaves_full(node))], 1.0, moments);
        }
    }
    let durations: Vec<f64> = (0..count).map(|node| excursions[node / 2].duration).collect();
    let mut start = vec![0.0; count];
    start
        .iter_mut()
        .step_by(2)
        .zip(&chain.cell.walk.regimes.stationary)
        .for_each(|(start, probability)| *start = *probability);
    let rates = visit_rates(&moves, &durations, start, control)?;

    let mut rewards = Rewards::default();
    let mut stationary = vec![0.0; excursions[0].visits.len()];
    let mut served = vec![0.0; excursions[0].served.len()];
    // By the latest boundary, 0 or M: the time spent, and the visits to each boundary.
    let mut time = [0.0; 2];
    let mut visits = [[0.0; 2]; 2];
    for (node, &rate) in rates.iter().enumerate().filter(|(_, rate)| **rate != 0.0) {
        add(&mut rewards, rate, &excursions[node / 2].rewards);
        add(&mut stationary, rate, &excursions[node / 2].visits);
        add(&mut served, rate, &excursions[node / 2].served);
        time[usize::from(leaves_full(node))] += rate * durations[node];
        if state(node) == 0 || state(node) == last {
            visits[node % 2][usize::from(state(node) == last)] += rate;
        }
    }
    let [empty, full] = [0, 1].map(|side| visits[0][side] + visits[1][side]);
    let renewals = visits[0][1];
    let per = |amount: f64, rate: f64| if rate > NEGLIGIBLE { amount / rate } else { f64::NAN };
    let renewing: Vec<bool> = (0..count).map(|node| state(node) == last && node % 2 == 0).collect();
    let variation =
        if renewals > 0.0 { cycle_variation(moves, &renewing, &rates, renewals, control)? } else { 0.0 };
    let [overflow, stockout, crossings, below, above, rounded] = rewards;
    let fields = [
        overflow,
        stockout,
        crossings,
        below,
        above,
        full,
        empty,
        per(time[1], full),
        per(time[0], empty),
        per(visits[1][1], full),
        per(visits[0][0], empty),
        per(1.0, renewals),
        per(variation, renewals),
    ];
    Ok(Some(Outcome {
        fields,
        stationary,
        served,
        rounded: if rounded > 0.0 { rounded / renewals } else { 0.0 },
    }))
}

/// Each node's long-run visits per period, from the distribution `start`, by GTH elimination.
///
/// A node that becomes absorbing during the elimination represents a closed class. The classes are weighted
/// by their absorption probabilities, so a reducible chain gets the answer for its start.
fn visit_rates(
    moves: &[Vec<TimeMoments>],
    durations: &[f64],
    mut start: Vec<f64>,
    control: &Control,
) -> Result<Vec<f64>> {
    let count = moves.len();
    let mut probabilities: Vec<Vec<f64>> =
        moves.iter().map(|row| row.iter().map(|moments| moments[0]).collect()).collect();
    let mut closed = Vec::new();
    let mut arrivals = Vec::new();
    for node in 0..count {
        control.check()?;
        let mut row = std::mem::take(&mut probabilities[node]);
        row[node] = 0.0;
        let leaving: f64 = row.iter().sum();
        if leaving.abs() < MIN_LEAVING_PROBABILITY {
            closed.push(node);
            continue;
        }
        row.iter_mut().for_each(|probability| *probability /= leaving);
        let column = probabilities[node + 1..].iter_mut().chain([&mut start]).map(|other| {
            let probability = std::mem::take(&mut other[node]);
            add(other, probability, &row);
            probability
        });
        arrivals.push((node, leaving, column.collect::<Vec<f64>>()));
    }
    let mut rates = vec![0.0; count];
    for &class in closed.iter().filter(|&&class| start[class] != 0.0) {
        let mut visits = vec![0.0; count];
        visits[class] = 1.0;
        for (node, leaving, column) in arrivals.iter().rev() {
            let amount = visits[node + 1..].iter().zip(column).map(|(a, b)| a * b).sum::<f64>() / leaving;
            visits[*node] = amount;
            // Rescale to avoid overflow: the class's representative may be its rarest node.
            visits.iter_mut().for_each(|visit| *visit /= amount.abs().max(1.0));
        }
        add(
            &mut rates,
            start[class] / visits.iter().zip(durations).map(|(a, b)| a * b).sum::<f64>(),
            &visits,
        );
    }
    Ok(rates)
}

/// The coefficient of variation of the time between renewals, by state reduction on the time moments. Time is
/// scaled by the mean cycle length, so that no square overflows.
fn cycle_variation(
    mut moves: Vec<Vec<TimeMoments>>,
    renewing: &[bool],
    rates: &[f64],
    renewals: f64,
    control: &Control,
) -> Result<f64> {
    let then = |a: TimeMoments, b: TimeMoments| {
        [a[0] * b[0], a[0] * b[1] + a[1] * b[0], a[0] * b[2] + 2.0 * a[1] * b[1] + a[2] * b[0]]
    };
    moves
        .iter_mut()
        .flatten()
        .for_each(|moments| *moments = [moments[0], moments[1] * renewals, moments[2] * renewals * renewals]);
    for node in (0..moves.len()).filter(|&node| !renewing[node] && rates[node] != 0.0) {
        control.check()?;
        let mut row = std::mem::take(&mut moves[node]);
        let [_, time, square] = std::mem::take(&mut row[node]);
        let leaving: f64 = row.iter().map(|moments| moments[0]).sum();
        let loops = [1.0, time / leaving, square / leaving + 2.0 * (time / leaving).powi(2)];
        row.iter_mut().for_each(|moments| *moments = then(loops, moments.map(|moment| moment / leaving)));
        for other in moves.iter_mut().filter(|other| other.get(node).is_some_and(|moments| moments[0] != 0.0))
        {
            let arrival = std::mem::take(&mut other[node]);
            other.iter_mut().zip(&row).for_each(|(sum, &onward)| add(sum, 1.0, &then(arrival, onward)));
        }
    }
    let squares = (0..moves.len()).filter(|&node| renewing[node] && rates[node] != 0.0);
    let square: f64 = squares
        .map(|node| rates[node] / renewals * moves[node].iter().map(|moments| moments[2]).sum::<f64>())
        .sum();
    Ok(if square < 1.0 + MIN_RELATIVE_VARIANCE { 0.0 } else { (square - 1.0).sqrt() })
}
