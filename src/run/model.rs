//! A model as plain numbers, and its streams of draws.

use std::sync::Arc;

use crate::error::{Result, require};
use crate::sampling::{RegimeChain, RegimeStream, Source, Stream};
use crate::simd::Level;
use crate::workers::Control;

/// The resources, the types of people and where their draws come from.
pub struct Model {
    pub supply: Vec<Arc<Source>>,
    pub demand: Vec<Arc<Source>>,
    pub regimes: Option<RegimeChain>,
    /// The regime of each period of a record that is replayed, if those are given.
    pub recorded_regimes: Arc<[u8]>,
    /// Each resource's typical flow in a period, which sets the tolerance for ties.
    pub flows: Vec<f64>,
    /// Types by resources. Empty for the single-resource model, where utility is the allocation.
    pub weights: Vec<f64>,
    /// For shared storage, the resources in groups of equal overflow cost, cheapest first.
    /// Empty where each resource has a store of its own.
    pub discard_order: Vec<Vec<usize>>,
    /// For each resource, the periods in which a donation can be handed out.
    pub shelf_lives: Vec<Option<u64>>,
    /// Whether what is on hand is shared out when it does not cover the ration, and nothing is bought.
    pub shares_shortfall: bool,
    /// For each resource, what cannot be split when a shortfall is shared.
    pub pack_sizes: Vec<Option<f64>>,
}

impl Model {
    pub fn validate(&self) -> Result<()> {
        let resources = self.supply.len();
        let types = self.demand.len();
        self.supply
            .iter()
            .chain(&self.demand)
            .try_for_each(|source| source.validate(self.regimes.as_ref().map_or(0, RegimeChain::count)))?;
        require(
            resources > 0
                && types > 0
                && self.flows.len() == resources
                && self.shelf_lives.len() == resources
                && self.pack_sizes.len() == resources,
            "the model's sources do not fit",
        )?;
        let weighted =
            self.weights.len() == resources * types || (self.is_single() && resources + types == 2);
        require(weighted, "the weights do not fit the model")?;
        let mut listed = self.discard_order.concat();
        listed.sort_unstable();
        require(listed.is_empty() || listed.into_iter().eq(0..resources), "the discard order does not fit")
    }

    pub fn is_single(&self) -> bool {
        self.weights.is_empty()
    }

    pub fn has_packs(&self) -> bool {
        self.shares_shortfall && self.pack_sizes.iter().any(Option::is_some)
    }

    pub fn has_shared_storage(&self) -> bool {
        !self.discard_order.is_empty()
    }

    /// One replication's streams: the supplies, then the demands.
    pub fn streams(&self, seed: u64, replication: u64, level: Level) -> Streams {
        // Even and odd numbers, so that adding a resource leaves the demand draws as they were.
        let supplies = self.supply.iter().zip((0..).step_by(2));
        let demands = self.demand.iter().zip((1..).step_by(2));
        Streams {
            sources: supplies
                .chain(demands)
                .map(|(source, index)| Stream::new(source, seed, replication, index, level))
                .collect(),
            chain: self.regimes.as_ref().map(|chain| RegimeStream::new(chain, seed, replication)),
            recorded_regimes: Arc::clone(&self.recorded_regimes),
            drawn: 0,
            regimes: Vec::new(),
        }
    }
}

pub struct Streams {
    sources: Vec<Stream>,
    chain: Option<RegimeStream>,
    recorded_regimes: Arc<[u8]>,
    /// The periods that have been drawn.
    drawn: usize,
    /// Of the periods last drawn. There are none if the model has no regimes.
    pub regimes: Vec<u8>,
}

impl Streams {
    /// Draws the next `length` periods of each source into its series.
    pub fn fill<'b>(
        &mut self,
        length: usize,
        series: impl Iterator<Item = &'b mut [f64]>,
        control: &Control,
    ) -> Result<()> {
        if let Some(chain) = &mut self.chain {
            self.regimes.resize(length, 0);
            chain.fill(&mut self.regimes);
        } else if let Some(recorded) = self.recorded_regimes.get(self.drawn..self.drawn + length) {
            self.regimes = recorded.to_vec();
        }
        self.drawn += length;
        self.sources
            .iter_mut()
            .zip(series)
            .try_for_each(|(stream, out)| control.check().and_then(|()| stream.fill(out, &self.regimes)))
    }

    /// Moves many walkers' `regimes` on, and draws one period of each source for each walker.
    pub fn fill_walkers(&mut self, period: usize, regimes: &mut [u8], series: &mut [Vec<f64>]) -> Result<()> {
        if let Some(chain) = &mut self.chain {
            chain.step_walkers(regimes);
        }
        self.sources
            .iter_mut()
            .zip(series)
            .try_for_each(|(stream, out)| stream.fill_walkers(out, regimes, period))
    }
}
