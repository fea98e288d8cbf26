//! A planner's rules, on a history or on resamples of it.
//!
//! A search tries thousands of rules on the same periods, so `history` lays those out once, and `trial` puts the
//! rules in the lanes. Stock is measured from empty.

mod cards;
mod guides;
mod history;
mod trial;

use std::sync::Mutex;

use pulp::Scalar;

use crate::error::{Result, require};
use crate::policy::{Sheet, Stock};
use crate::record::SERIES;
use crate::simd::{Lanes, Level};
use crate::workers::{self, Watcher, lock};
use cards::Cards;
use guides::Guides;
pub use history::{Day, History};
use trial::Trial;

/// The most rows of a card's table.
pub const ROWS: usize = 8;
/// The numbers that describe one `Rule`.
pub const RULE_WIDTH: usize = 3 + 2 * ROWS;
/// What is summed over a resample. `roots` is the sum over visits of the square root of what each got.
pub const TOTALS: [&str; 7] = ["waste", "spoilage", "lacking", "short", "nothing", "roots", "visits"];
/// Work of fewer steps than this is over before threads could start.
const LEAST_STEPS_FOR_THREADS: usize = 200_000;

type Totals = [f64; TOTALS.len()];
type Series = [f64; SERIES.len()];

/// How goods are kept and handed out.
pub struct Handling {
    pub shelf_life: Option<u64>,
    /// Whether a shortfall is shared, and not bought.
    pub shares_shortfall: bool,
    pub pack_size: Option<f64>,
    /// Whether the table goes by what is on hand after today's donations, and not by the opening stock.
    pub on_hand: bool,
    /// The supply of a usual period, which sets the tolerance for ties.
    pub flow: f64,
    /// With none, the rule is followed from a card.
    pub sheet: Option<Sheet>,
}

/// One rule at one capacity.
#[derive(Clone, Copy)]
pub struct Rule {
    capacity: f64,
    /// The history's demand is multiplied by this.
    demand_scale: f64,
    /// The most that a visit gets of what would be lost.
    up_to: f64,
    rations: [f64; ROWS],
    /// Those that are not used are infinite.
    switches: [f64; ROWS - 1],
    /// The stock with which a resample starts.
    opening: f64,
}

impl Rule {
    /// From its fields in order.
    pub fn new(numbers: &[f64; RULE_WIDTH]) -> Result<Rule> {
        require(numbers.iter().all(|&number| number >= 0.0), "a rule has a negative or missing number")?;
        Ok(Rule {
            capacity: numbers[0],
            demand_scale: numbers[1],
            up_to: numbers[2],
            rations: std::array::from_fn(|row| numbers[3 + row]),
            switches: std::array::from_fn(|row| numbers[3 + ROWS + row]),
            opening: numbers[RULE_WIDTH - 1],
        })
    }
}

pub struct Resamples {
    pub seed: u64,
    pub warmup: usize,
    pub horizon: usize,
    /// For each resample, how many times the history's supply and demand it has.
    pub scales: Vec<[f64; 2]>,
}

/// How much of `TOTALS` is wanted. The first two are for rules of two rations, without packs.
#[derive(Clone, Copy, PartialEq)]
pub enum Detail {
    Losses,
    ShortVisits,
    Everything,
}

/// The totals by resample, and then by rule.
pub fn totals(
    history: &History,
    rules: &[Rule],
    resamples: &Resamples,
    detail: Detail,
    level: Level,
    watcher: Watcher,
) -> Result<Vec<Totals>> {
    let count = resamples.scales.len();
    let length = resamples.warmup + resamples.horizon;
    let found = Mutex::new(vec![Totals::default(); count * rules.len()]);
    let is_long = count * length * rules.len().max(ROWS) > LEAST_STEPS_FOR_THREADS;
    let threads = if is_long { workers::available_threads() } else { 0 };
    workers::run(count, threads, watcher, |resample, _| {
        let places = history.drawn(resamples.seed, resample as u64, length);
        let days = history.laid_out(&places, resamples.scales[resample]);
        let (warmup, counted) = days.split_at(resamples.warmup);
        let totals = level.run(Trial { handling: &history.handling, rules, warmup, counted, detail });
        lock(&found)[resample * rules.len()..][..rules.len()].copy_from_slice(&totals);
        Ok(())
    })?;
    Ok(std::mem::take(&mut lock(&found)))
}

/// `SERIES` for each of these places in the history. Each leg's rule runs from its period to the next leg's.
/// Rations are worked out for the demand that was `expected`.
pub fn trace(
    history: &History,
    places: &[usize],
    expected: &[f64],
    legs: &[(usize, Rule)],
    opening: f64,
) -> Result<Vec<Series>> {
    let fits = expected.len() == places.len() && places.iter().all(|&place| place < history.len());
    let is_in_order = legs.first().is_some_and(|leg| leg.0 == 0) && legs.is_sorted_by_key(|leg| leg.0);
    require(fits && is_in_order, "the legs do not fit the history")?;
    let mut days = history.laid_out(places, [1.0; 2]);
    days.iter_mut().zip(expected).for_each(|(day, &demand)| day.expect(demand));
    let ends = legs.iter().skip(1).map(|leg| leg.0).chain([places.len()]);
    let mut series = Vec::with_capacity(places.len());
    let mut stock = Stock::exactly(Lanes::splat(Scalar, opening));
    for (&(start, rule), end) in legs.iter().zip(ends) {
        // A leg may have less capacity than the one before, and what does not fit is lost as it begins.
        let mut cards = Cards::<Scalar, 1>::new(Scalar, &history.handling, &[rule]);
        let [_, mut unhoused, ..] = cards.serve(&mut stock, &Day::idle()).series();
        let mut serve = server(&history.handling, rule);
        for day in days.iter().take(end).skip(start) {
            let mut values = serve(&mut stock, day);
            values[1] += std::mem::take(&mut unhoused);
            series.push(values);
        }
    }
    Ok(series)
}

/// `SERIES` for one day that opens with `stock`.
pub fn serve_once(handling: &Handling, rule: Rule, stock: f64, day: &Day) -> Series {
    server(handling, rule)(&mut Stock::exactly(Lanes::splat(Scalar, stock)), day)
}

/// Follows one rule day by day, from a guide or from a card.
fn server(handling: &Handling, rule: Rule) -> impl FnMut(&mut Stock<Scalar, 1>, &Day) -> Series {
    let mut guides = handling.sheet.as_ref().map(|sheet| Guides::new(Scalar, handling, sheet, &[rule]));
    let mut cards = Cards::new(Scalar, handling, &[rule]);
    move |stock, day| match &mut guides {
        Some(guides) => guides.serve(stock, day).series(),
        None => cards.serve(stock, day).series(),
    }
}
