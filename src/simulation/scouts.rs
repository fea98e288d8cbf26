//! Simulates once what many capacities have in common.
//!
//! Stock is measured from its start. So where a policy's threshold is the starting level, all its capacities
//! follow one path until they first touch a boundary: on the paper's Normal grid, most of the time. A scout
//! walks that path for each policy, and a pack that is on it and clear of its boundaries skips the block.

use pulp::Simd;

use super::blocks::{Block, Draws};
use super::job::{Job, Lane};
use super::single::{Stores, Stretch};
use crate::simd::Pack;
use crate::store::Rule;

/// With fewer stores for each scout, the scouts cost more than they are likely to save.
const LEAST_FOLLOWERS: usize = 4;

/// The policy whose path this store starts on, if it shares one.
fn shared_path(job: &Job, Lane { cell, .. }: Lane) -> Option<usize> {
    // A store smaller than the flow has a tolerance for ties of its own.
    let shares = job.level(cell) == job.initial_fill && job.capacity(cell) >= job.model.flows[0];
    (shares && job.rule(cell) <= Rule::Target).then(|| job.policy(cell))
}

/// One of `lanes` for each shared path, in order of rule. None if scouting would not pay.
pub fn scout_lanes(job: &Job, lanes: &[Lane]) -> Vec<Lane> {
    let mut scouts: Vec<Lane> =
        lanes.iter().copied().filter(|&lane| shared_path(job, lane).is_some()).collect();
    let followers = scouts.len();
    scouts.sort_unstable_by_key(|lane| (job.rule(lane.cell), job.policy(lane.cell)));
    scouts.dedup_by_key(|lane| job.policy(lane.cell));
    if followers < LEAST_FOLLOWERS * scouts.len() { Vec::new() } else { scouts }
}

pub struct Scouts<'a, S: Simd, const V: usize> {
    packs: Vec<Stores<'a, S, V>>,
    /// For each scout, what it did in this block.
    stretches: Vec<Stretch>,
    /// For each pack of followers, the scout of each lane. None once a lane has left its path.
    guides: Vec<Option<Vec<usize>>>,
}

impl<'a, S: Simd, const V: usize> Scouts<'a, S, V> {
    #[inline(always)]
    pub fn new(simd: S, job: &Job, lanes: &'a [Lane], followers: &[&[Lane]]) -> Self {
        let guide = |&lane: &Lane| {
            let key = (job.rule(lane.cell), shared_path(job, lane)?);
            lanes.binary_search_by_key(&key, |scout| (job.rule(scout.cell), job.policy(scout.cell))).ok()
        };
        let packs = job.packs(lanes, Pack::<S, V>::LANES);
        Scouts {
            packs: packs.iter().map(|lanes| Stores::new(simd, job, lanes)).collect(),
            stretches: Vec::new(),
            guides: followers.iter().map(|lanes| lanes.iter().map(guide).collect()).collect(),
        }
    }

    #[inline(always)]
    pub fn advance(&mut self, block: Block, draws: &Draws) {
        self.stretches.clear();
        if self.guides.iter().any(Option::is_some) {
            for scouts in &mut self.packs {
                scouts.roam(block, &draws.series[0], &draws.series[1], &mut self.stretches);
            }
        }
    }

    /// Takes the pack of followers number `index` through this block, if it need not be simulated.
    #[inline(always)]
    pub fn lead<const WIDER: usize>(&mut self, index: usize, stores: &mut Stores<S, WIDER>) -> bool {
        let Some(guides) = &self.guides[index] else { return false };
        let stretches = guides.iter().map(|&scout| self.stretches[scout]);
        if stores.starts(stretches.clone()) {
            return stores.follow(stretches);
        }
        self.guides[index] = None;
        false
    }
}
