//! Simulates once what many capacities have in common.
//!
//! Stock is measured from its start. So where a policy's threshold is the starting level, all its capacities
//! follow one path until they first touch a boundary, which on the paper's Normal grid is most of the time. One
//! lane leads along that path for each policy. A batch that is on it, and clear of its boundaries, skips the block.

use pulp::Simd;

use super::batch::Batch;
use super::blocks::{Block, Draws};
use super::job::{Job, SamplePath};
use super::single::{Segment, Stores};
use crate::record::{AllocationStats, ChunkBuffer};
use crate::simd::Lanes;

/// With fewer stores for each leader, the leaders cost more than they are likely to save.
const LEAST_FOLLOWERS: usize = 4;

/// The policy whose path this store starts on, if it shares one.
fn shared_path(job: &Job, SamplePath { cell, .. }: SamplePath) -> Option<usize> {
    let spec = job.spec(cell);
    // A store smaller than the flow has a tolerance for ties of its own.
    let shares =
        !job.perishes() && spec.levels[0] == job.initial_fill && job.capacity(cell) >= job.model.flows[0];
    (shares && spec.kind.traits().solved_as.is_some()).then(|| job.policy(cell))
}

/// One of `paths` for each shared path, in order of kind. There are none if sharing would not pay.
pub fn leaders_among(job: &Job, paths: &[SamplePath]) -> Vec<SamplePath> {
    let mut leaders: Vec<SamplePath> =
        paths.iter().copied().filter(|&path| shared_path(job, path).is_some()).collect();
    let followers = leaders.len();
    leaders.sort_unstable_by_key(|path| (job.kind(path.cell), job.policy(path.cell)));
    leaders.dedup_by_key(|path| job.policy(path.cell));
    if followers < LEAST_FOLLOWERS * leaders.len() { Vec::new() } else { leaders }
}

pub struct SharedPaths<'a, S: Simd, const V: usize> {
    batches: Vec<Stores<'a, S, V>>,
    buffer: ChunkBuffer<S, V>,
    /// For each leader, what it did in this block.
    segments: Vec<Segment>,
    /// For each leader, its batch and its lane there.
    places: Vec<(usize, usize)>,
    /// The amounts that each batch of leaders had counted before this block, if it counts them.
    amounts: Vec<Option<AllocationStats<S, V>>>,
    /// For each batch of followers, the leader of each lane. There is none once a lane has left its path.
    leader_of_lane: Vec<Option<Vec<usize>>>,
    /// For each batch of followers, whether it has skipped amounts that its leaders have counted.
    lags: Vec<bool>,
}

impl<'a, S: Simd, const V: usize> SharedPaths<'a, S, V> {
    #[inline(never)]
    pub fn new(simd: S, job: &'a Job<'a>, leaders: &'a [SamplePath], followers: &[&[SamplePath]]) -> Self {
        let find_leader = |&path: &SamplePath| {
            let key = (job.kind(path.cell), shared_path(job, path)?);
            leaders.binary_search_by_key(&key, |leader| (job.kind(leader.cell), job.policy(leader.cell))).ok()
        };
        let batches = job.batches(leaders, Lanes::<S, V>::COUNT);
        SharedPaths {
            batches: batches.iter().map(|paths| Stores::new(Batch { simd, job, paths })).collect(),
            buffer: ChunkBuffer::new(simd),
            segments: Vec::new(),
            places: (0..batches.len())
                .flat_map(|batch| (0..batches[batch].len()).map(move |lane| (batch, lane)))
                .collect(),
            amounts: Vec::new(),
            leader_of_lane: followers.iter().map(|paths| paths.iter().map(find_leader).collect()).collect(),
            lags: vec![false; followers.len()],
        }
    }

    #[inline(always)]
    pub fn advance(&mut self, block: Block, draws: &Draws) {
        self.segments.clear();
        if self.leader_of_lane.iter().any(Option::is_some) {
            if block.ends_warmup {
                self.batches.iter_mut().for_each(Stores::reset_statistics);
            }
            self.keep_amounts();
            for leaders in &mut self.batches {
                leaders.lead(block, draws, &mut self.buffer, &mut self.segments);
            }
        }
    }

    /// Takes the batch of followers number `index` through this block, if it need not be simulated.
    #[inline(always)]
    pub fn skip<const WIDER: usize>(&mut self, index: usize, stores: &mut Stores<S, WIDER>) -> bool {
        let Some(leaders) = &self.leader_of_lane[index] else { return false };
        let segments = leaders.iter().map(|&leader| self.segments[leader]);
        let starts = stores.starts(segments.clone());
        if starts && stores.follow(segments.clone()) {
            self.lags[index] = true;
            return true;
        }
        // Counted amounts are copied whole, so a store that has once given others cannot come back.
        let leaves = !starts || (stores.counted_amounts().is_some() && !stores.holds(segments));
        self.catch_up(index, stores);
        if leaves {
            self.leader_of_lane[index] = None;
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
        self.amounts.extend(self.batches.iter_mut().map(|leaders| leaders.counted_amounts().cloned()));
    }

    fn catch_up<const WIDER: usize>(&mut self, index: usize, stores: &mut Stores<S, WIDER>) {
        if std::mem::take(&mut self.lags[index])
            && let (Some(leaders), Some(allocations)) =
                (&self.leader_of_lane[index], stores.counted_amounts())
        {
            for (lane, &leader) in leaders.iter().enumerate() {
                let (batch, from) = self.places[leader];
                if let Some(amounts) = &self.amounts[batch] {
                    allocations.copy_lane(lane, amounts, from);
                }
            }
        }
    }
}
