//! The distribution of one period's draw.

use std::sync::Arc;

use rand::RngExt;
use rand_distr::weighted::WeightedAliasIndex;
use rand_distr::{
    Beta, Binomial, Distribution as _, Exp1, Gamma, LogNormal, Pareto, Poisson, StandardNormal, Weibull,
};
use rand_xoshiro::Xoshiro256PlusPlus as Generator;

use super::normal::Normals;
use crate::error::{Error, Result, require};

/// A caller's own sampler: `(seed, count)` gives that many draws, the same ones every time.
pub type Sampler = Arc<dyn Fn(u64, usize) -> Result<Vec<f64>> + Send + Sync>;

/// Up to this mean, a Poisson is drawn by Walker's alias method, since the table is quick to build and fits
/// the cache.
const LARGEST_TABULATED_POISSON: f64 = 500.0;

// rand_distr's Beta and Binomial have a relative error of about n times the machine epsilon, for n trials or
// shapes that sum to n. It shows in their moments from about n = 1e13, so large cases are drawn in other
// ways.
/// A Beta whose shapes sum to more than this is drawn from two Gammas.
const LARGEST_BETA_SHAPES: f64 = 1e11;
/// With more trials than this, a Binomial with a rare outcome is drawn as a Poisson.
const MAX_TRIALS_OF_A_RARE_EVENT: f64 = 1e10;
/// With more trials than this, any other Binomial is drawn as a skew-corrected Normal, whose error is of
/// order 1 / variance.
const MAX_TRIALS: f64 = 1e15;
/// An outcome is rare up to this probability, which also bounds the Poisson approximation's error in total
/// variation.
const RARE_PROBABILITY: f64 = 1e-7;

enum Family {
    Zero,
    Normal,
    Exponential,
    Uniform,
    Gamma(Gamma<f64>),
    LogNormal(LogNormal<f64>),
    Weibull(Weibull<f64>),
    Pareto(Pareto<f64>),
    Beta(Beta<f64>),
    /// A Beta draw, as X / (X + Y) for Gamma draws X and Y.
    GammaRatio(Gamma<f64>, Gamma<f64>),
    Poisson(Poisson<f64>),
    /// A Binomial draw, as a rounded Normal one with the Cornish-Fisher term for its skew.
    ManyTrials {
        mean: f64,
        spread: f64,
        skew: f64,
    },
    Binomial(Binomial),
    /// A Poisson draw whose mean is itself drawn from this Gamma.
    NegativeBinomial(Gamma<f64>),
    Table(Vec<f64>, WeightedAliasIndex<f64>),
    External(Sampler),
}

/// `max(0, location + scale * X)`, for X from a standard family.
pub struct Distribution {
    family: Family,
    location: f64,
    scale: f64,
}

impl Distribution {
    /// A distribution by the name of its family. The shapes of a `table` are its values, then their weights.
    pub fn new(name: &str, shapes: &[f64], location: f64, scale: f64) -> Result<Distribution> {
        let finite = shapes.iter().chain([&location, &scale]).all(|value| value.is_finite());
        require(finite && scale >= 0.0, "a distribution needs finite parameters and a scale of at least 0")?;
        if name == "binom"
            && let &[trials, p] = shapes
            && trials > MAX_TRIALS_OF_A_RARE_EVENT
            && p.min(1.0 - p) <= RARE_PROBABILITY
            && trials * p.min(1.0 - p) < MAX_TRIALS * RARE_PROBABILITY
        {
            let rare = Distribution::new("poisson", &[trials * p.min(1.0 - p)], location, scale)?;
            return Ok(if p < 0.5 {
                rare
            } else {
                Distribution { location: location + scale * trials, scale: -scale, ..rare }
            });
        }
        let family = Family::new(name, shapes)
            .ok_or_else(|| Error::Invalid(format!("cannot sample from {name} with parameters {shapes:?}")))?;
        Ok(Distribution { family, location, scale })
    }

    pub fn external(sampler: Sampler) -> Distribution {
        Distribution { family: Family::External(sampler), location: 0.0, scale: 1.0 }
    }

    pub(super) fn sampler(&self) -> Option<&Sampler> {
        if let Family::External(sampler) = &self.family { Some(sampler) } else { None }
    }

    pub(super) fn is_normal(&self) -> bool {
        matches!(self.family, Family::Normal)
    }

    /// Applies the location and scale to a standard draw, and clips it at 0.
    #[inline(always)]
    pub(super) fn placed(&self, standard: f64) -> f64 {
        placed(self.location, self.scale, standard)
    }

    /// Fills `out` with draws. An external distribution is drawn by its stream, which buffers it.
    #[inline(always)]
    pub(super) fn fill(&self, generator: &mut Generator, normals: &mut Normals, out: &mut [f64]) {
        // One loop for each family keeps the dispatch out of the loop and the generator in registers.
        macro_rules! draw {
            ($value:expr) => {
                for slot in out {
                    *slot = self.placed($value);
                }
            };
        }
        match &self.family {
            Family::Zero | Family::External(_) => draw!(0.0),
            Family::Normal => {
                // Copy these to locals, so that the compiler can see that writing the draws does not change
                // them.
                let location = self.location;
                let scale = self.scale;
                normals.fill(out, move |draw| placed(location, scale, draw));
            }
            Family::Exponential => draw!(Exp1.sample(generator)),
            Family::Uniform => draw!(generator.random()),
            Family::Gamma(distribution) => draw!(distribution.sample(generator)),
            Family::LogNormal(distribution) => draw!(distribution.sample(generator)),
            Family::Weibull(distribution) => draw!(distribution.sample(generator)),
            Family::Pareto(distribution) => draw!(distribution.sample(generator)),
            Family::Beta(distribution) => draw!(distribution.sample(generator)),
            Family::GammaRatio(first, second) => draw!({
                let part = first.sample(generator);
                part / (part + second.sample(generator))
            }),
            Family::ManyTrials { mean, spread, skew } => draw!({
                let normal: f64 = StandardNormal.sample(generator);
                (mean + (spread * normal + skew * (normal * normal - 1.0))).round()
            }),
            Family::Poisson(distribution) => draw!(distribution.sample(generator)),
            Family::Binomial(distribution) => draw!(distribution.sample(generator) as f64),
            Family::NegativeBinomial(distribution) => draw!({
                let mean = distribution.sample(generator);
                // `Poisson::new` refuses a mean of 0, and one so large that the Poisson noise is negligible.
                Poisson::new(mean).map_or(mean, |poisson| poisson.sample(generator))
            }),
            Family::Table(values, index) => draw!(values[index.sample(generator)]),
        }
    }
}

#[inline(always)]
fn placed(location: f64, scale: f64, standard: f64) -> f64 {
    let value = location + scale * standard;
    if value > 0.0 { value } else { 0.0 }
}

impl Family {
    fn new(name: &str, shapes: &[f64]) -> Option<Family> {
        Some(match (name, shapes) {
            ("constant", []) | ("poisson", [0.0]) | ("nbinom", [_, 1.0]) => Family::Zero,
            ("norm", []) => Family::Normal,
            ("expon", []) => Family::Exponential,
            ("uniform", []) => Family::Uniform,
            ("gamma", &[shape]) => Family::Gamma(Gamma::new(shape, 1.0).ok()?),
            ("lognorm", &[sigma]) => Family::LogNormal(LogNormal::new(0.0, sigma).ok()?),
            ("weibull_min", &[shape]) => Family::Weibull(Weibull::new(1.0, shape).ok()?),
            ("pareto", &[shape]) => Family::Pareto(Pareto::new(1.0, shape).ok()?),
            ("beta", &[a, b]) if a + b > LARGEST_BETA_SHAPES => {
                Family::GammaRatio(Gamma::new(a, 1.0).ok()?, Gamma::new(b, 1.0).ok()?)
            }
            ("binom", &[trials, p]) if trials > MAX_TRIALS && (0.0..=1.0).contains(&p) => {
                Family::ManyTrials {
                    mean: trials * p,
                    spread: (trials * p * (1.0 - p)).sqrt(),
                    skew: (1.0 - 2.0 * p) / 6.0,
                }
            }
            ("beta", &[a, b]) => Family::Beta(Beta::new(a, b).ok()?),
            ("binom", &[trials, p]) => Family::Binomial(Binomial::new(trials as u64, p).ok()?),
            ("nbinom", &[n, p]) => Family::NegativeBinomial(Gamma::new(n, (1.0 - p) / p).ok()?),
            ("poisson", &[mean]) if mean > 0.0 && mean <= LARGEST_TABULATED_POISSON => poisson_table(mean)?,
            ("poisson", &[mean]) => Family::Poisson(Poisson::new(mean).ok()?),
            ("table", _) if shapes.len().is_multiple_of(2) => {
                let (values, weights) = shapes.split_at(shapes.len() / 2);
                Family::Table(values.to_vec(), WeightedAliasIndex::new(weights.to_vec()).ok()?)
            }
            _ => return None,
        })
    }
}

/// The Poisson distribution as a table, cut where the probabilities fall below what 64 random bits can
/// resolve.
fn poisson_table(mean: f64) -> Option<Family> {
    let mut weights = vec![(-mean).exp()];
    let mut weight = weights[0];
    while (weights.len() as f64) <= mean || weight > 1e-20 {
        weight *= mean / weights.len() as f64;
        weights.push(weight);
    }
    let counts = (0..weights.len()).map(|count| count as f64).collect();
    Some(Family::Table(counts, WeightedAliasIndex::new(weights).ok()?))
}
