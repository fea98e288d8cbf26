//! The Markov chain of regimes, which has a stream of its own.

use std::sync::Arc;

use rand::RngExt;
use rand_xoshiro::Xoshiro256PlusPlus as Generator;

use super::stream::{REGIME_STREAM, generator_for};
use crate::error::{Result, require};

/// Each row is the cumulative distribution of the next regime. An extra last row is for the first period.
#[derive(Clone)]
pub struct RegimeChain(Arc<[Vec<f64>]>);

impl RegimeChain {
    pub fn new(transition: &[Vec<f64>], stationary: &[f64]) -> Result<RegimeChain> {
        let count = stationary.len();
        let square = transition.len() == count && transition.iter().all(|row| row.len() == count);
        require(square && (1..256).contains(&count), "the transition matrix does not fit")?;
        let running = |row: &[f64]| {
            // The last regime that can follow takes whatever rounding has left over.
            let last = row.iter().rposition(|&probability| probability > 0.0).unwrap_or(0);
            let mut sum = 0.0;
            let mut next = |probability: &f64| {
                sum += probability;
                sum
            };
            row[..last].iter().map(&mut next).collect()
        };
        Ok(RegimeChain(transition.iter().map(Vec::as_slice).chain([stationary]).map(running).collect()))
    }

    pub fn count(&self) -> usize {
        self.0.len() - 1
    }

    /// The probability that the regime `to` follows `from`.
    pub fn probability(&self, from: usize, to: usize) -> f64 {
        let up_to = |regime| self.0[from].get(regime).copied().unwrap_or(1.0);
        up_to(to) - to.checked_sub(1).map_or(0.0, up_to)
    }
}

pub struct RegimeStream {
    chain: RegimeChain,
    generator: Generator,
    current: usize,
}

impl RegimeStream {
    pub fn new(chain: &RegimeChain, seed: u64, replication: u64) -> Self {
        RegimeStream {
            chain: chain.clone(),
            generator: generator_for(seed, replication, REGIME_STREAM),
            current: chain.count(),
        }
    }

    /// Advances each walker's regime by a period. Before its first period, a walker's regime is
    /// `chain.count()`.
    pub fn step_walkers(&mut self, regimes: &mut [u8]) {
        for regime in regimes {
            let draw: f64 = self.generator.random();
            *regime = self.chain.0[usize::from(*regime)].partition_point(|&sum| sum <= draw) as u8;
        }
    }

    /// Writes the regimes of the next `out.len()` periods.
    pub fn fill(&mut self, out: &mut [u8]) {
        for slot in out {
            let draw: f64 = self.generator.random();
            self.current = self.chain.0[self.current].partition_point(|&sum| sum <= draw);
            *slot = self.current as u8;
        }
    }
}
