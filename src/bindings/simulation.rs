//! Python's way into the simulator.

use std::sync::{Arc, Mutex};

use numpy::ndarray::Axis;
use numpy::{
    IntoPyArray, PyArray1, PyArray2, PyArray4, PyArrayMethods, PyReadonlyArray1, PyReadonlyArray2,
    PyReadonlyArray3, PyReadwriteArray4, PyUntypedArrayMethods,
};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use super::custom::Custom;
use super::episodes::Episodes;
use super::rare::{Estimate, GoalSpec, mix, split};
use super::{call_back, watch, watched};
use crate::error::{Result, require, reserve};
use crate::policy::formula::Program;
use crate::policy::{Kind, Spec, Stages};
use crate::record::{self, GROUPS, Histogram};
use crate::run::{self, Binning, CallbackNeeds, Job, Model, Output, Path, Question};
use crate::sampling::{Distribution, RegimeChain, Source};
use crate::simd::Level;
use crate::workers::{self, Control, lock};

type Numbers<'py> = PyReadonlyArray1<'py, f64>;
type Array<'py> = Bound<'py, PyArray1<f64>>;

#[derive(FromPyObject)]
enum DistributionSpec<'py> {
    /// The family, its shapes, the location and the scale.
    Native(String, Numbers<'py>, f64, f64),
    Sampler(Py<PyAny>),
}

#[derive(FromPyObject)]
enum SourceSpec<'py> {
    /// A record and its block length, or `None` to play it in order.
    Record(Numbers<'py>, Option<usize>),
    /// Before `Cycle`, since any object at all passes for a sampler.
    ByRegime {
        #[pyo3(item)]
        regimes: Vec<Vec<DistributionSpec<'py>>>,
    },
    Cycle(Vec<DistributionSpec<'py>>),
}

impl DistributionSpec<'_> {
    fn build(self) -> Result<Distribution> {
        match self {
            DistributionSpec::Native(name, shapes, location, scale) => {
                Distribution::new(&name, &shapes.as_array().to_vec(), location, scale)
            }
            DistributionSpec::Sampler(sampler) => Ok(Distribution::external(Arc::new(move |seed, count| {
                call_back(|py| {
                    Ok(sampler.bind(py).call1((seed, count))?.extract::<Numbers>()?.as_array().to_vec())
                })
            }))),
        }
    }
}

impl SourceSpec<'_> {
    fn build(self) -> Result<Source> {
        let cycle = |distributions: Vec<DistributionSpec>| {
            distributions.into_iter().map(DistributionSpec::build).collect::<Result<Vec<Distribution>>>()
        };
        Ok(match self {
            SourceSpec::Record(record, None) => Source::Record(record.as_array().to_vec()),
            SourceSpec::Record(record, Some(length)) => {
                Source::Blocks { record: record.as_array().to_vec(), length }
            }
            SourceSpec::ByRegime { regimes } => {
                Source::ByRegime(regimes.into_iter().map(cycle).collect::<Result<_>>()?)
            }
            SourceSpec::Cycle(distributions) => Source::Cycle(cycle(distributions)?),
        })
    }
}

/// The fields of `fairinv._engine.kernel.Own`.
#[derive(FromPyObject, Default)]
struct OwnSpec {
    label: String,
    thresholds: Vec<f64>,
    on_hand: bool,
    program: Option<usize>,
    numbers: Vec<f64>,
    /// The regimes and the phases, for a policy that goes by them.
    stages: Option<(usize, usize)>,
}

impl OwnSpec {
    /// `name` is what the policy would be called without these numbers.
    fn kind(&self, name: &str, resources: usize) -> Kind {
        match (self.program, self.stages.map(|(regimes, phases)| Stages { regimes, phases })) {
            (Some(program), _) => Kind::Formula { program },
            (None, Some(stages)) if name == "curves" => {
                Kind::Curves { stages, knots: self.numbers.len() / (2 * resources * stages.count()).max(1) }
            }
            (None, Some(stages)) => Kind::Scheduled { is_target: name == "target", stages },
            (None, None) => Kind::Ladder { rungs: self.thresholds.len() + 1, on_hand: self.on_hand },
        }
    }
}

/// The number of constants, each node's operation and operands, and the slot of the result.
type ProgramSpec = (usize, Vec<(String, Vec<usize>)>, usize);

/// The fields of `fairinv._engine.kernel.Job`.
#[derive(FromPyObject)]
struct JobSpec<'py> {
    capacities: Numbers<'py>,
    rules: Vec<String>,
    own: Vec<Option<OwnSpec>>,
    programs: Vec<ProgramSpec>,
    /// The fields of `CallbackNeeds`.
    callback_needs: (bool, bool, Vec<f64>),
    /// The widths of the bins, and the weights of a head.
    binning: Option<(Vec<f64>, Vec<f64>)>,
    levels: PyReadonlyArray2<'py, f64>,
    low: PyReadonlyArray3<'py, f64>,
    high: PyReadonlyArray3<'py, f64>,
    initial_fill: f64,
    warmup: u64,
    horizon: u64,
    seed: u64,
    first_replication: u64,
    replications: u64,
    simd: String,
    losses_only: bool,
}

/// For each resource and for each type: arrays of (replications, cells, members), by name. Then the
/// bins of each cell and type, if they were asked for.
type Totals<'py> = (Bound<'py, PyDict>, Bound<'py, PyDict>, Vec<Bins<'py>>);

/// The amounts in bin widths, and their weights as bins by groups.
type Bins<'py> = (Array<'py>, Bound<'py, PyArray2<u64>>);

/// Frees each cell's histograms as it goes, so that they are never all held twice.
fn bins_of<'py>(py: Python<'py>, histograms: &mut [Histogram]) -> PyResult<Vec<Bins<'py>>> {
    let one = |groups: &mut [Histogram]| {
        let (bins, weights) = record::side_by_side(groups);
        groups.fill(Histogram::default());
        let amounts: Vec<f64> = bins.iter().copied().map(record::amount_of).collect();
        Ok((amounts.into_pyarray(py), weights.into_pyarray(py).reshape([bins.len(), GROUPS])?))
    };
    histograms.chunks_mut(GROUPS).map(one).collect()
}

fn by_name<'py>(names: &[&str], array: &Bound<'py, PyArray4<f64>>) -> PyResult<Bound<'py, PyDict>> {
    let named = PyDict::new(array.py());
    for (index, name) in names.iter().enumerate() {
        named.set_item(name, array.get_item(index)?)?;
    }
    Ok(named)
}

impl<'py> JobSpec<'py> {
    fn policy(&self, index: usize) -> Result<Spec> {
        let own = self.own[index].as_ref();
        let none = OwnSpec::default();
        let OwnSpec { label, thresholds, numbers, .. } = own.unwrap_or(&none);
        Ok(Spec {
            kind: own.map_or_else(
                || Kind::named(&self.rules[index]),
                |own| Ok(own.kind(&self.rules[index], self.levels.shape()[1])),
            )?,
            label: label.clone(),
            levels: self.levels.as_array().row(index).to_vec(),
            low: self.low.as_array().index_axis(Axis(0), index).iter().copied().collect(),
            high: self.high.as_array().index_axis(Axis(0), index).iter().copied().collect(),
            thresholds: thresholds.clone(),
            parameters: numbers.clone(),
        })
    }

    /// Checks the job, and runs `work` on it.
    fn checked<T>(&self, model: &Model, work: impl FnOnce(&Job) -> PyResult<T>) -> PyResult<T> {
        let counts = [self.own.len(), self.levels.shape()[0], self.low.shape()[0], self.high.shape()[0]];
        require(counts == [self.rules.len(); 4], "the policies' columns do not fit")?;
        let policies = (0..self.rules.len()).map(|index| self.policy(index)).collect::<Result<Vec<_>>>()?;
        let program = |(constants, nodes, result): &ProgramSpec| Program::new(*constants, nodes, *result);
        let programs = self.programs.iter().map(program).collect::<Result<Vec<_>>>()?;
        let binning = self.binning.clone().map(|(widths, person_weights)| Binning { widths, person_weights });
        let (regime, surplus, initial_state) = self.callback_needs.clone();
        let job = Job {
            model,
            capacities: &self.capacities.as_array().to_vec(),
            policies: &policies,
            programs: &programs,
            callback_needs: &CallbackNeeds { regime, surplus, initial_state },
            initial_fill: self.initial_fill,
            warmup: self.warmup,
            horizon: self.horizon,
            seed: self.seed,
            replications: self.first_replication..self.first_replication.saturating_add(self.replications),
            simd: Level::named(&self.simd)?,
            binning: binning.as_ref(),
            losses_only: self.losses_only,
        };
        job.validate()?;
        work(&job)
    }

    /// The same, with fresh arrays for the totals.
    fn run<T>(
        &self,
        model: &Model,
        work: impl FnOnce(&Job, Output) -> PyResult<T>,
    ) -> PyResult<(Totals<'py>, T)> {
        self.checked(model, |job| self.with_totals(job, work))
    }

    fn with_totals<T>(
        &self,
        job: &Job,
        work: impl FnOnce(&Job, Output) -> PyResult<T>,
    ) -> PyResult<(Totals<'py>, T)> {
        // NumPy allocates, since it raises MemoryError where Rust would abort.
        let empty = self.low.py().import("numpy")?.getattr("empty")?;
        let tallies = empty.call1((job.tally_shape(),))?.cast_into::<PyArray4<f64>>()?;
        let types = empty.call1((job.type_shape(),))?.cast_into::<PyArray4<f64>>()?;
        let mut writable: [PyReadwriteArray4<f64>; 2] = [tallies.readwrite(), types.readwrite()];
        let [first, second] = &mut writable;
        let mut histograms = vec![Histogram::default(); job.histograms()];
        let output = Output {
            tallies: first.as_slice_mut()?,
            types: second.as_slice_mut()?,
            histograms: &mut histograms,
        };
        let outcome = work(job, output)?;
        let bins = bins_of(self.low.py(), &mut histograms)?;
        Ok(((by_name(&job.tally_fields(), &tallies)?, by_name(&job.type_fields(), &types)?, bins), outcome))
    }
}

/// A model, ready to draw from.
#[pyclass(frozen, module = "fairinv._core")]
pub struct Simulator(Arc<Model>);

#[pymethods]
impl Simulator {
    #[new]
    #[allow(clippy::too_many_arguments, reason = "they are the fields of a model")]
    fn new(
        sources: [Vec<SourceSpec>; 2],
        regimes: Option<(Vec<Vec<f64>>, Vec<f64>)>,
        flows: Vec<f64>,
        weights: Vec<f64>,
        discard_order: Vec<Vec<usize>>,
        shelf_lives: Vec<Option<u64>>,
        shares_shortfall: bool,
        pack_sizes: Vec<Option<f64>>,
        recorded_regimes: Vec<u8>,
    ) -> PyResult<Self> {
        let build = |sources: Vec<SourceSpec>| {
            sources.into_iter().map(|source| source.build().map(Arc::new)).collect::<Result<_>>()
        };
        let [supply, demand] = sources;
        let model = Model {
            regimes: regimes
                .map(|(transition, stationary)| RegimeChain::new(&transition, &stationary))
                .transpose()?,
            recorded_regimes: recorded_regimes.into(),
            supply: build(supply)?,
            demand: build(demand)?,
            flows,
            weights,
            discard_order,
            shelf_lives,
            shares_shortfall,
            pack_sizes,
        };
        model.validate()?;
        Ok(Simulator(Arc::new(model)))
    }

    /// The totals for each resource, and for each type of person.
    fn run<'py>(
        &self,
        py: Python<'py>,
        job: JobSpec<'py>,
        threads: Option<usize>,
        progress: Option<Py<PyAny>>,
        custom: Option<Custom>,
    ) -> PyResult<Totals<'py>> {
        let (totals, ()) = job.run(&self.0, |job, output| match custom {
            None => watched(py, progress.as_ref(), |watcher| run::run_grid(job, threads, watcher, output)),
            Some(custom) => {
                let mut decide =
                    |question: Question, amounts: &mut Vec<f64>| custom.decide(job, question, amounts);
                Ok(run::run_callback(job, &mut decide, &mut |done| watch(progress.as_ref(), done), output)?)
            }
        })?;
        Ok(totals)
    }

    /// The periods in which a job's one cell forgets its start, if it does, and those that the test took.
    fn mix(
        &self,
        job: JobSpec,
        goal: GoalSpec,
        tests_drift: bool,
        custom: Option<Custom>,
    ) -> PyResult<(Option<usize>, f64)> {
        job.checked(&self.0, |checked| mix(job.low.py(), checked, goal, tests_drift, custom))
    }

    /// For each of these cells, what splitting found of each loss, and the periods that it took.
    fn split(
        &self,
        job: JobSpec,
        cells: Vec<usize>,
        goal: GoalSpec,
        threads: Option<usize>,
        progress: Option<Py<PyAny>>,
        custom: Option<Custom>,
    ) -> PyResult<Vec<Estimate>> {
        job.checked(&self.0, |checked| split(job.low.py(), checked, &cells, goal, threads, progress, custom))
    }

    /// The totals of one path, and its series by name.
    fn trace<'py>(
        &self,
        py: Python<'py>,
        job: JobSpec<'py>,
        custom: Option<Custom>,
    ) -> PyResult<(Totals<'py>, Bound<'py, PyDict>)> {
        let (totals, path) = job.run(&self.0, |job, mut output| {
            require(job.cells() == 1 && job.replication_count() == 1, "a trace has one path")?;
            if let Some(custom) = custom {
                let mut decide =
                    |question: Question, amounts: &mut Vec<f64>| custom.decide(job, question, amounts);
                return Ok(run::trace(job, Some(&mut decide), &Control::default(), &mut output)?);
            }
            let state = Mutex::new((output, Path::default()));
            let threads = usize::from(job.warmup.saturating_add(job.horizon) > 20_000);
            watched(py, None, |watcher| {
                workers::run(1, threads, watcher, |_, control| {
                    let (output, trace) = &mut *lock(&state);
                    *trace = run::trace(job, None, control, output)?;
                    Ok(())
                })
            })?;
            Ok(std::mem::take(&mut lock(&state).1))
        })?;
        let named = PyDict::new(py);
        let trace = path.trace;
        if let Some(served) = trace.served {
            named.set_item("served", served.into_pyarray(py))?;
        }
        for (name, series) in [
            ("stock", trace.stock),
            ("overflows", trace.overflows),
            ("stockouts", trace.stockouts),
            ("spoilages", trace.spoilages),
            ("allocation", trace.allocations),
        ] {
            named.set_item(name, series.into_pyarray(py))?;
        }
        named.set_item("regime", path.regimes.into_pyarray(py))?;
        for (name, group) in [("draws", path.draws), ("unexpired", path.unexpired)] {
            named.set_item(
                name,
                group.into_iter().map(|series| series.into_pyarray(py)).collect::<Vec<Array>>(),
            )?;
        }
        Ok((totals, named))
    }

    /// An episode for each of the job's replications, before its first period.
    fn episodes(
        &self,
        job: JobSpec,
        overflow_costs: Vec<f64>,
        stockout_costs: Vec<f64>,
    ) -> PyResult<Episodes> {
        job.checked(&self.0, |job| {
            Ok(Episodes::from(run::Episodes::new(Arc::clone(&self.0), job, overflow_costs, stockout_costs)?))
        })
    }

    /// Calls `consume` with the kernel's own draws, in blocks of shape (replications, sources, periods).
    fn stream(
        &self,
        seed: u64,
        replications: (u64, u64),
        periods: u64,
        block: usize,
        consume: Bound<PyAny>,
    ) -> PyResult<()> {
        require(block > 0, "a block of draws is empty")?;
        let (py, level) = (consume.py(), Level::named("")?);
        let mut streams: Vec<_> =
            (replications.0..replications.1).map(|index| self.0.streams(seed, index, level)).collect();
        let sources = self.0.supply.len() + self.0.demand.len();
        for start in (0..periods).step_by(block) {
            let length = (periods - start).min(block as u64) as usize;
            let (size, mut draws) = ((streams.len() * sources).saturating_mul(length), Vec::new());
            reserve(&mut draws, size, "that block of draws")?;
            draws.resize(size, 0.0);
            py.detach(|| {
                let mut paths = streams.iter_mut().zip(draws.chunks_mut(sources * length));
                paths.try_for_each(|(streams, out)| {
                    streams.fill(length, out.chunks_mut(length), &Control::default())
                })
            })?;
            consume.call1((draws.into_pyarray(py).reshape([streams.len(), sources, length])?,))?;
        }
        Ok(())
    }
}
