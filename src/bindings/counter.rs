//! Python's way into the kernel of plans.

use numpy::{IntoPyArray, PyArray1, PyArray2, PyArray3, PyArrayMethods, PyReadonlyArray1, PyReadonlyArray2};
use pyo3::prelude::*;

use super::watched;
use crate::counter::{self, Detail, RULE_WIDTH, Record, Rule, SERIES, Store, Stretches, TOTALS};
use crate::error::{Error, Result, require};
use crate::simd::Level;

type Numbers<'py> = PyReadonlyArray1<'py, f64>;
type Rows<'py> = PyReadonlyArray2<'py, f64>;

/// The fields of `fairinv._planning.search.counter.Spec`.
#[derive(FromPyObject)]
struct Spec<'py> {
    supply: Numbers<'py>,
    demand: Numbers<'py>,
    is_open: PyReadonlyArray1<'py, bool>,
    phases: Vec<usize>,
    block_length: usize,
    shelf_life: Option<usize>,
    shares: bool,
    pack: Option<f64>,
    on_hand: bool,
    flow: f64,
}

/// The fields of `fairinv._planning.search.counter.Stretches`.
#[derive(FromPyObject)]
struct StretchesSpec<'py> {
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
pub struct Counter(counter::Counter);

#[pymethods]
impl Counter {
    #[new]
    fn new(spec: Spec) -> PyResult<Self> {
        let Spec { shelf_life, shares, pack, on_hand, flow, .. } = spec;
        let series = [spec.supply.as_array().to_vec(), spec.demand.as_array().to_vec()];
        Ok(Counter(counter::Counter {
            store: Store { shelf_life, shares, pack, on_hand, flow },
            record: Record::new(series, spec.is_open.as_array().to_vec(), spec.phases, spec.block_length)?,
        }))
    }

    /// As (stretches, rules, `COUNTER_TOTALS`).
    fn totals<'py>(
        &self,
        py: Python<'py>,
        rules: Rows<'py>,
        stretches: StretchesSpec<'py>,
        detail: &str,
        simd: &str,
    ) -> PyResult<Bound<'py, PyArray3<f64>>> {
        let detail = match detail {
            "losses" => Detail::Losses,
            "short_visits" => Detail::ShortVisits,
            "everything" => Detail::Everything,
            _ => return Err(Error::Invalid(format!("{detail} is not a level of detail")).into()),
        };
        let StretchesSpec { seed, warmup, horizon, scales } = stretches;
        let stretches = Stretches { seed, warmup, horizon, scales: rows_of(&scales)? };
        let (rules, level) = (rules_of(&rules)?, Level::named(simd)?);
        let totals = watched(py, None, |watcher| self.0.totals(&rules, &stretches, detail, level, watcher))?;
        totals.into_flattened().into_pyarray(py).reshape([stretches.scales.len(), rules.len(), TOTALS.len()])
    }

    /// The places in the record of one resampled stretch.
    fn drawn<'py>(&self, py: Python<'py>, seed: u64, count: usize) -> Bound<'py, PyArray1<usize>> {
        self.0.record.drawn(seed, 0, count).into_pyarray(py)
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
        let series =
            self.0.trace(&places.as_array().to_vec(), &expected.as_array().to_vec(), &legs, opening)?;
        let shape = [series.len(), SERIES.len()];
        series.into_flattened().into_pyarray(places.py()).reshape(shape)
    }
}
