//! Python's way into the trials of a planner's rules.

use numpy::{IntoPyArray, PyArray1, PyArray2, PyArray3, PyArrayMethods, PyReadonlyArray1, PyReadonlyArray2};
use pyo3::prelude::*;

use super::watched;
use crate::error::{Error, Result, require};
use crate::policy::{Rationing, Sheet, Size};
use crate::record::SERIES;
use crate::run::resampled::{self, Day, Detail, Handling, History, RULE_WIDTH, Resamples, Rule, TOTALS};
use crate::simd::Level;

type Numbers<'py> = PyReadonlyArray1<'py, f64>;
type Rows<'py> = PyReadonlyArray2<'py, f64>;

/// The fields of `fairinv._planning.search.simulator.CoreInputs`.
#[derive(FromPyObject)]
struct Spec<'py> {
    supply: Numbers<'py>,
    demand: Numbers<'py>,
    is_open: PyReadonlyArray1<'py, bool>,
    is_review: PyReadonlyArray1<'py, bool>,
    phases: Vec<usize>,
    block_length: usize,
    handling: HandlingSpec,
}

/// The fields of `fairinv._planning.search.simulator.Handling`.
#[derive(FromPyObject)]
pub struct HandlingSpec {
    shelf_life: Option<u64>,
    shares_shortfall: bool,
    pack_size: Option<f64>,
    on_hand: bool,
    flow: f64,
    sheet: Option<SheetSpec>,
}

/// The fields of `fairinv._planning.search.counter.SheetSpec`.
#[derive(FromPyObject)]
struct SheetSpec {
    /// Each size's frequency and weight.
    sizes: Vec<(f64, f64)>,
    surplus_demand: f64,
    /// The fields of a `Rationing`, in order.
    rationing: [f64; 4],
}

impl From<HandlingSpec> for Handling {
    fn from(
        HandlingSpec { shelf_life, shares_shortfall, pack_size, on_hand, flow, sheet }: HandlingSpec,
    ) -> Handling {
        let sheet =
            sheet.map(|SheetSpec { sizes, surplus_demand, rationing: [inflow, openings, least, below] }| {
                Sheet {
                    sizes: sizes.into_iter().map(|(frequency, weight)| Size { frequency, weight }).collect(),
                    pack_size,
                    surplus_demand,
                    rationing: Rationing { inflow, openings, least, below },
                }
            });
        Handling { shelf_life, shares_shortfall, pack_size, on_hand, flow, sheet }
    }
}

/// The fields of `fairinv._planning.search.simulator.Resamples`.
#[derive(FromPyObject)]
struct ResamplesSpec<'py> {
    seed: u64,
    warmup: usize,
    horizon: usize,
    scales: Rows<'py>,
}

fn rows_of<const WIDTH: usize>(rows: &Rows) -> Result<Vec<[f64; WIDTH]>> {
    require(rows.as_array().ncols() == WIDTH, "the rows do not fit")?;
    let flat: Vec<f64> = rows.as_array().iter().copied().collect();
    Ok(flat.as_chunks().0.to_vec())
}

fn rules_of(rows: &Rows) -> Result<Vec<Rule>> {
    rows_of::<RULE_WIDTH>(rows)?.iter().map(Rule::new).collect()
}

/// A store and its record, ready to try rules on.
#[pyclass(frozen, module = "fairinv._core")]
pub struct Counter(History);

#[pymethods]
impl Counter {
    #[new]
    fn new(spec: Spec) -> PyResult<Self> {
        let series = [spec.supply.as_array().to_vec(), spec.demand.as_array().to_vec()];
        let calendar = [spec.is_open.as_array().to_vec(), spec.is_review.as_array().to_vec()];
        Ok(Counter(History::new(spec.handling.into(), series, calendar, spec.phases, spec.block_length)?))
    }

    /// As (resamples, rules, `COUNTER_TOTALS`).
    fn totals<'py>(
        &self,
        py: Python<'py>,
        rules: Rows<'py>,
        resamples: ResamplesSpec<'py>,
        detail: &str,
        simd: &str,
    ) -> PyResult<Bound<'py, PyArray3<f64>>> {
        let detail = match detail {
            "losses" => Detail::Losses,
            "short_visits" => Detail::ShortVisits,
            "everything" => Detail::Everything,
            _ => return Err(Error::Invalid(format!("{detail} is not a level of detail")).into()),
        };
        let ResamplesSpec { seed, warmup, horizon, scales } = resamples;
        let resamples = Resamples { seed, warmup, horizon, scales: rows_of(&scales)? };
        let rules = rules_of(&rules)?;
        let level = Level::named(simd)?;
        let totals = watched(py, None, |watcher| {
            resampled::totals(&self.0, &rules, &resamples, detail, level, watcher)
        })?;
        totals.into_flattened().into_pyarray(py).reshape([resamples.scales.len(), rules.len(), TOTALS.len()])
    }

    /// The places in the record of one resample.
    fn drawn<'py>(&self, py: Python<'py>, seed: u64, count: usize) -> Bound<'py, PyArray1<usize>> {
        self.0.drawn(seed, 0, count).into_pyarray(py)
    }

    /// As (places, `COUNTER_SERIES`).
    fn trace<'py>(
        &self,
        places: PyReadonlyArray1<'py, usize>,
        expected: Numbers<'py>,
        starts: Vec<usize>,
        rules: Rows<'py>,
        opening: f64,
    ) -> PyResult<Bound<'py, PyArray2<f64>>> {
        let legs: Vec<_> = starts.into_iter().zip(rules_of(&rules)?).collect();
        let series = resampled::trace(
            &self.0,
            &places.as_array().to_vec(),
            &expected.as_array().to_vec(),
            &legs,
            opening,
        )?;
        let shape = [series.len(), SERIES.len()];
        series.into_flattened().into_pyarray(places.py()).reshape(shape)
    }
}

/// `COUNTER_SERIES` for one period, after which no more than `lasting` can be kept.
#[pyfunction]
pub fn serve_once(
    handling: HandlingSpec,
    rule: [f64; RULE_WIDTH],
    stock: f64,
    supply: f64,
    demand: f64,
    lasting: f64,
) -> PyResult<[f64; SERIES.len()]> {
    Ok(resampled::serve_once(&handling.into(), Rule::new(&rule)?, stock, &Day::new(supply, demand, lasting)))
}
