//! Simulates once what many capacities have in common.
//!
//! Stock is measured from its start. So where a policy's threshold is the starting level, all its capacities
//! follow one path until they first touch a boundary: on the paper's Normal grid, most of the time. One lane
//! walks that path for each policy, and a pack that is on it and clear of its boundaries skips the block.

use pulp::Simd;

use super::blocks::{Block, Draws};
use super::job::{Job, Lane};
use super::receipts::AllocationStats;
use super::single::{Stores, Stretch};
use crate::simd::Lanes;

/// With fewer stores for each path, the paths cost more than they are likely to save.
const LEAST_FOLLOWERS: usize = 4;

/// The policy whose path this store starts on, if it shares one.
fn shared_path(job: &Job, Lane { cell, .. }: Lane) -> Option<usize> {
    // A store smaller than the flow has a tolerance for ties of its own.
    let shares =
        !job.perishes() && job.level(cell, 0) == job.initial_fill && job.capacity(cell) >= job.model.flows[0];
    (shares && job.rule(cell).solved_as().is_some()).then(|| job.policy(cell))
}

/// One of `lanes` for each shared path, in order of rule. None if sharing would not pay.
pub fn path_lanes(job: &Job, lanes: &[Lane]) -> Vec<Lane> {
    let mut paths: Vec<Lane> =
        lanes.iter().copied().filter(|&lane| shared_path(job, lane).is_some()).collect();
    let followers = paths.len();
    paths.sort_unstable_by_key(|lane| (job.rule(lane.cell), job.policy(lane.cell)));
    paths.dedup_by_key(|lane| job.policy(lane.cell));
    if followers < LEAST_FOLLOWERS * paths.len() { Vec::new() } else { paths }
}

pub struct SharedPaths<'a, S: Simd, const V: usize> {
    packs: Vec<Stores<'a, S, V>>,
    /// For each path, what it did in this block.
    stretches: Vec<Stretch>,
    /// For each pack of followers, the path of each lane. None once a lane has left its path.
    path_of_lane: Vec<Option<Vec<usize>>>,
    /// For each path, its pack and its lane there.
    places: Vec<(usize, usize)>,
    /// The amounts that each pack of paths had counted before this block, if it counts them.
    amounts: Vec<Option<AllocationStats<S, V>>>,
    /// For each pack of followers, whether it has skipped amounts that its paths have counted.
    lags: Vec<bool>,
}

impl<'a, S: Simd, const V: usize> SharedPaths<'a, S, V> {
    #[inline(always)]
    pub fn new(simd: S, job: &'a Job<'a>, lanes: &'a [Lane], followers: &[&[Lane]]) -> Self {
        let find_path = |&lane: &Lane| {
            let key = (job.rule(lane.cell), shared_path(job, lane)?);
            lanes.binary_search_by_key(&key, |path| (job.rule(path.cell), job.policy(path.cell))).ok()
        };
        let packs = job.packs(lanes, Lanes::<S, V>::COUNT);
        SharedPaths {
            packs: packs.iter().map(|lanes| Stores::new(simd, job, lanes)).collect(),
            stretches: Vec::new(),
            places: (0..packs.len())
                .flat_map(|pack| (0..packs[pack].len()).map(move |lane| (pack, lane)))
                .collect(),
            amounts: Vec::new(),
            lags: vec![false; followers.len()],
            path_of_lane: followers.iter().map(|lanes| lanes.iter().map(find_path).collect()).collect(),
        }
    }

    #[inline(always)]
    pub fn advance(&mut self, job: &Job, block: Block, draws: &Draws) {
        self.stretches.clear();
        if self.path_of_lane.iter().any(Option::is_some) {
            if block.ends_warmup(job) {
                self.packs.iter_mut().for_each(Stores::reset_statistics);
            }
            self.keep_amounts();
            for paths in &mut self.packs {
                paths.walk_unbounded(block, &draws.series[0], &draws.series[1], &mut self.stretches);
            }
        }
    }

    /// Takes the pack of followers number `index` through this block, if it need not be simulated.
    #[inline(always)]
    pub fn skip<const WIDER: usize>(&mut self, index: usize, stores: &mut Stores<S, WIDER>) -> bool {
        let Some(path_of_lane) = &self.path_of_lane[index] else { return false };
        let stretches = path_of_lane.iter().map(|&path| self.stretches[path]);
        let starts = stores.starts(stretches.clone());
        if starts && stores.follow(stretches.clone()) {
            self.lags[index] = true;
            return true;
        }
        // Counted amounts are copied whole, so a store that has once given others cannot come back.
        let leaves = !starts || (stores.counted_amounts().is_some() && !stores.holds(stretches));
        self.catch_up(index, stores);
        if leaves {
            self.path_of_lane[index] = None;
        }
        false
    }

    /// Gives the followers the amounts that they skipped, once the last block is done.
    pub fn finish<const WIDER: usize>(&mut self, followers: &mut [Stores<S, WIDER>]) {
        self.keep_amounts();
        for (index, stores) in followers.iter_mut().enumerate() {
            self.catch_up(index, stores);
        }
    }

    fn keep_amounts(&mut self) {
        self.amounts.clear();
        self.amounts.extend(self.packs.iter_mut().map(|paths| paths.counted_amounts().cloned()));
    }

    fn catch_up<const WIDER: usize>(&mut self, index: usize, stores: &mut Stores<S, WIDER>) {
        if std::mem::take(&mut self.lags[index])
            && let (Some(paths), Some(receipts)) = (&self.path_of_lane[index], stores.counted_amounts())
        {
            for (lane, &path) in paths.iter().enumerate() {
                let (pack, from) = self.places[path];
                if let Some(amounts) = &self.amounts[pack] {
                    receipts.copy_lane(lane, amounts, from);
                }
            }
        }
    }
}
