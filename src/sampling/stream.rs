//! One source's draws over time, for one replication.

use std::sync::Arc;

use rand::{Rng, RngExt, SeedableRng};
use rand_xoshiro::{SplitMix64, Xoshiro256PlusPlus as Generator};

use super::distribution::{Distribution, Sampler};
use super::normal::Normals;
use crate::error::{Result, require};
use crate::simd::Level;

/// Resampled sources all read this stream, so they pick the same blocks and stay paired.
const PAIRED_STREAM: u64 = u64::MAX;
/// The stream that drives the regime chain.
pub(super) const REGIME_STREAM: u64 = u64::MAX - 1;
/// The stream that drives resampling in the weighted ensemble.
const SPLITTING_STREAM: u64 = u64::MAX - 2;

/// The generator for one stream of one replication. The three numbers are hashed together by SplitMix64.
pub(super) fn generator_for(seed: u64, replication: u64, index: u64) -> Generator {
    let mix = |word: u64| SplitMix64::seed_from_u64(word).next_u64();
    Generator::seed_from_u64(mix(mix(mix(seed) ^ replication) ^ index))
}

/// The generator that picks a replication's bootstrap blocks, in the state that a new `Stream` has it.
pub fn paired_generator(seed: u64, replication: u64) -> Generator {
    let mut generator = generator_for(seed, replication, PAIRED_STREAM);
    // `Stream::new` seeds its Normal generators first, so consume the same draws.
    Normals::new(&mut generator, Level::Scalar);
    generator
}

/// The generator that picks which walkers are split, and which are dropped.
pub fn splitting_generator(seed: u64, replication: u64) -> Generator {
    generator_for(seed, replication, SPLITTING_STREAM)
}

/// Where a supply or a demand comes from.
pub enum Source {
    /// Independent draws from these distributions in turn.
    Cycle(Vec<Distribution>),
    /// One such cycle for each regime. The phase advances every period, whichever regime holds.
    ByRegime(Vec<Vec<Distribution>>),
    /// The circular block bootstrap of a record, with blocks of `length` periods.
    Blocks { record: Vec<f64>, length: usize },
    /// A record played in order.
    Record(Vec<f64>),
}

impl Source {
    pub fn validate(&self, regimes: usize) -> Result<()> {
        let filled = match self {
            Source::Cycle(distributions) => !distributions.is_empty(),
            Source::ByRegime(cycles) => {
                cycles.len() == regimes && cycles.iter().all(|distributions| !distributions.is_empty())
            }
            Source::Blocks { record, length } => !record.is_empty() && *length > 0,
            Source::Record(record) => !record.is_empty(),
        };
        require(filled, "a source of draws is empty")
    }

    /// Whether drawing calls back into the caller, which can take any length of time.
    pub fn is_external(&self) -> bool {
        let cycles = match self {
            Source::Cycle(distributions) => std::slice::from_ref(distributions),
            Source::ByRegime(cycles) => cycles,
            Source::Blocks { .. } | Source::Record(_) => &[],
        };
        cycles.iter().flatten().any(|distribution| distribution.sampler().is_some())
    }
}

pub struct Stream {
    source: Arc<Source>,
    generator: Generator,
    normals: Normals,
    /// The next phase of a cycle, or the next place in a record.
    position: usize,
    left_in_block: usize,
    /// In `fill_walkers`, each walker's next position in the record.
    walker_positions: Vec<usize>,
    /// Draws fetched from external samplers and not yet used, by phase.
    batches: Vec<Batch>,
}

impl Stream {
    pub fn new(source: &Arc<Source>, seed: u64, replication: u64, index: u64, level: Level) -> Self {
        let index = if matches!(**source, Source::Blocks { .. }) { PAIRED_STREAM } else { index };
        let mut generator = generator_for(seed, replication, index);
        let normals = Normals::new(&mut generator, level);
        Stream {
            source: Arc::clone(source),
            generator,
            normals,
            position: 0,
            left_in_block: 0,
            walker_positions: Vec::new(),
            batches: Vec::new(),
        }
    }

    /// Writes the next `out.len()` draws. `regimes` has those periods' regimes, if the model has any.
    pub fn fill(&mut self, out: &mut [f64], regimes: &[u8]) -> Result<()> {
        let mut generator = self.generator.clone();
        match &*Arc::clone(&self.source) {
            Source::Cycle(distributions)
                if distributions.len() == 1 && distributions[0].sampler().is_none() =>
            {
                distributions[0].fill(&mut generator, &mut self.normals, out);
            }
            Source::Cycle(distributions) if distributions.iter().all(Distribution::is_normal) => {
                self.normals.fill(out, |draw| {
                    distributions[step(&mut self.position, distributions.len())].placed(draw)
                });
            }
            Source::Cycle(distributions) => {
                for slot in out {
                    let phase = step(&mut self.position, distributions.len());
                    *slot = self.draw_one(&distributions[phase], phase, &mut generator)?;
                }
            }
            Source::ByRegime(cycles)
                if cycles
                    .iter()
                    .all(|distributions| distributions.len() == 1 && distributions[0].is_normal()) =>
            {
                self.normals.fill(out, |draw| draw);
                out.iter_mut()
                    .zip(regimes)
                    .for_each(|(slot, &regime)| *slot = cycles[usize::from(regime)][0].placed(*slot));
            }
            Source::ByRegime(cycles) => {
                for (slot, &regime) in out.iter_mut().zip(regimes) {
                    let distributions = &cycles[usize::from(regime)];
                    let phase = if distributions.len() > 1 { self.position % distributions.len() } else { 0 };
                    *slot = self.draw_one(
                        &distributions[phase],
                        phase * cycles.len() + usize::from(regime),
                        &mut generator,
                    )?;
                    self.position += 1;
                }
            }
            Source::Blocks { record, length } => {
                for slot in out {
                    if self.left_in_block == 0 {
                        self.position = generator.random_range(0..record.len() as u64) as usize;
                        self.left_in_block = *length;
                    }
                    self.left_in_block -= 1;
                    *slot = record[self.position];
                    step(&mut self.position, record.len());
                }
            }
            Source::Record(record) => {
                for slot in out {
                    *slot = record[self.position];
                    step(&mut self.position, record.len());
                }
            }
        }
        self.generator = generator;
        Ok(())
    }

    /// Writes one period's draw for each walker. `regimes` has the walkers' regimes, if the model has any. A
    /// resampled source must be asked for every period from the start of a block.
    pub fn fill_walkers(&mut self, out: &mut [f64], regimes: &[u8], period: usize) -> Result<()> {
        let mut generator = self.generator.clone();
        match &*Arc::clone(&self.source) {
            Source::Cycle(distributions)
                if distributions[period % distributions.len()].sampler().is_none() =>
            {
                distributions[period % distributions.len()].fill(&mut generator, &mut self.normals, out);
            }
            Source::Cycle(distributions) => {
                let phase = period % distributions.len();
                for slot in out {
                    *slot = self.draw_one(&distributions[phase], phase, &mut generator)?;
                }
            }
            Source::ByRegime(cycles) if cycles.iter().all(|distributions| distributions.len() == 1) => {
                return self.fill(out, regimes);
            }
            Source::ByRegime(cycles) => {
                for (slot, regime) in out.iter_mut().zip(regimes.iter().copied().map(usize::from)) {
                    let phase = period % cycles[regime].len();
                    *slot =
                        self.draw_one(&cycles[regime][phase], phase * cycles.len() + regime, &mut generator)?;
                }
            }
            Source::Blocks { record, length } => {
                if period.is_multiple_of(*length) {
                    self.walker_positions.clear();
                    self.walker_positions
                        .resize_with(out.len(), || generator.random_range(0..record.len() as u64) as usize);
                }
                for (slot, place) in out.iter_mut().zip(&mut self.walker_positions) {
                    *slot = record[step(place, record.len())];
                }
            }
            Source::Record(record) => out.fill(record[period % record.len()]),
        }
        self.generator = generator;
        Ok(())
    }

    /// One draw from `distribution`. `batch` indexes its buffer of external draws, and must be unique to it.
    #[inline(always)]
    fn draw_one(
        &mut self,
        distribution: &Distribution,
        batch: usize,
        generator: &mut Generator,
    ) -> Result<f64> {
        if let Some(sampler) = distribution.sampler() {
            self.batches.resize_with(self.batches.len().max(batch + 1), Batch::default);
            return self.batches[batch].next(sampler, generator);
        }
        let mut draw = [0.0];
        distribution.fill(generator, &mut self.normals, &mut draw);
        Ok(draw[0])
    }
}

/// Moves `position` on around a ring of this `length`, and returns where it was.
#[inline(always)]
fn step(position: &mut usize, length: usize) -> usize {
    let next = if *position + 1 == length { 0 } else { *position + 1 };
    std::mem::replace(position, next)
}

/// External draws come in batches that double in size: short runs stay quick, and long ones call rarely.
#[derive(Default)]
struct Batch {
    draws: Vec<f64>,
    used: usize,
}

impl Batch {
    #[inline(always)]
    fn next(&mut self, sampler: &Sampler, generator: &mut Generator) -> Result<f64> {
        if self.used == self.draws.len() {
            let count = (2 * self.used).clamp(256, 8192);
            self.draws = sampler(generator.next_u64(), count)?;
            self.used = 0;
            let valid = self.draws.len() == count && self.draws.iter().all(|draw| draw.is_finite());
            require(valid, "a distribution's rvs() gave NaN or infinite draws; check its parameters")?;
        }
        self.used += 1;
        Ok(self.draws[self.used - 1].max(0.0))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn draws(source: &Arc<Source>, replication: u64, index: u64, count: usize, block: usize) -> Vec<f64> {
        let mut stream = Stream::new(source, 7, replication, index, Level::Scalar);
        let mut out = vec![0.0; count];
        out.chunks_mut(block).for_each(|chunk| stream.fill(chunk, &[]).unwrap());
        out
    }

    fn distribution(name: &str, shapes: &[f64]) -> Distribution {
        Distribution::new(name, shapes, 0.0, 1.0).unwrap()
    }

    #[test]
    fn draws_do_not_depend_on_the_block_size() {
        let source = Arc::new(Source::Cycle(vec![
            distribution("expon", &[]),
            distribution("poisson", &[3.0]),
            distribution("norm", &[]),
        ]));
        assert_eq!(draws(&source, 0, 0, 500, 500), draws(&source, 0, 0, 500, 7));
    }

    #[test]
    fn replications_and_sources_differ_but_resampled_sources_are_paired() {
        let source = Arc::new(Source::Cycle(vec![distribution("expon", &[])]));
        assert_ne!(draws(&source, 0, 1, 9, 9), draws(&source, 1, 0, 9, 9));
        assert_ne!(draws(&source, 0, 0, 9, 9), draws(&source, 0, 1, 9, 9));
        let blocks = Arc::new(Source::Blocks { record: (0..50).map(f64::from).collect(), length: 4 });
        assert_eq!(draws(&blocks, 3, 0, 99, 99), draws(&blocks, 3, 1, 99, 5));
    }

    #[test]
    fn poisson_has_its_mean_and_variance_at_every_size() {
        for mean in [0.3, 5.0, 500.0, 501.0, 1e12] {
            let sample =
                draws(&Arc::new(Source::Cycle(vec![distribution("poisson", &[mean])])), 0, 0, 40_000, 1000);
            let moment =
                |power| sample.iter().map(|x| ((x - mean) / mean.sqrt()).powi(power)).sum::<f64>() / 4e4;
            assert!(moment(1).abs() < 0.02 && (moment(2) - 1.0).abs() < 0.05, "mean {mean}");
        }
    }

    #[test]
    fn bad_parameters_are_refused() {
        assert!(Distribution::new("norm", &[], f64::NAN, 1.0).is_err());
        assert!(Distribution::new("norm", &[], 0.0, -1.0).is_err());
        assert!(Distribution::new("poisson", &[-1.0], 0.0, 1.0).is_err());
        assert!(Distribution::new("table", &[1.0, 0.0], 0.0, 1.0).is_err());
    }
}
