//! Cuts a run into blocks of draws, so that memory does not grow with the horizon.

use super::heads::{HeadTable, TYPES};
use super::job::Job;
use super::tally::{Span, WORD};
use crate::error::Result;
use crate::sampling::Stream;
use crate::workers::Control;

/// Periods that are drawn together.
#[derive(Clone, Copy)]
pub struct Block {
    /// Periods before this block, counted from the start of the warm-up or of the horizon.
    start: u64,
    pub length: usize,
    pub counted: bool,
}

impl Block {
    /// The warm-up's blocks, then the horizon's. Words line up with the start of the horizon whatever
    /// the `size`, which keeps the order of every sum the same.
    pub fn all(job: &Job, size: usize) -> impl Iterator<Item = Block> + use<> {
        debug_assert!(size.is_multiple_of(WORD));
        [(job.warmup, false), (job.horizon, true)].into_iter().flat_map(move |(periods, counted)| {
            let block =
                move |start| Block { start, length: (periods - start).min(size as u64) as usize, counted };
            (0..periods).step_by(size).map(block)
        })
    }

    /// Whether the statistics of the warm-up are to be dropped before this block.
    pub fn ends_warmup(self, job: &Job) -> bool {
        self.counted && self.start == 0 && job.warmup > 0
    }

    /// Each word, and where it lies in the block.
    pub fn words(self) -> impl Iterator<Item = (Span, std::ops::Range<usize>)> {
        (0..self.length).step_by(WORD).map(move |offset| {
            let length = WORD.min(self.length - offset);
            (Span { start: self.start + offset as u64, length }, offset..offset + length)
        })
    }
}

/// One replication's current block of draws: the supplies, then the demands.
pub struct Draws<'a> {
    streams: Vec<Stream<'a>>,
    pub series: Vec<Vec<f64>>,
}

impl<'a> Draws<'a> {
    /// `replication` counts from the job's first.
    pub fn new(job: &Job<'a>, replication: usize) -> Self {
        let streams = job.model.streams(job.seed, job.replications.start + replication as u64, job.simd);
        Draws { series: vec![Vec::new(); streams.len()], streams }
    }

    pub fn next(&mut self, block: Block, control: &Control) -> Result<()> {
        for (stream, series) in self.streams.iter_mut().zip(&mut self.series) {
            control.check()?;
            series.resize(block.length, 0.0);
            stream.fill(series)?;
        }
        Ok(())
    }
}

/// A block of draws for several resources, laid out once for all the packs that read it.
#[derive(Default)]
pub struct Rows {
    /// For each period: the supplies, the demands, and the total head count.
    pub periods: Vec<f64>,
    /// Words by groups of types.
    pub heads: Vec<HeadTable>,
}

impl Rows {
    #[inline(always)]
    pub fn lay_out(&mut self, Draws { series, .. }: &Draws, resources: usize) {
        let (length, width, groups) = (series[0].len(), series.len() + 1, series[resources..].chunks(TYPES));
        self.periods.clear();
        self.periods.resize(length * width, 0.0);
        for (source, series) in series.iter().enumerate() {
            for (row, &draw) in self.periods.chunks_exact_mut(width).zip(series) {
                row[source] = draw;
                row[width - 1] += if source < resources { 0.0 } else { draw };
            }
        }
        self.heads.resize_with(length.div_ceil(WORD) * groups.len(), HeadTable::default);
        for (word, tables) in self.heads.chunks_mut(groups.len()).enumerate() {
            for (table, group) in tables.iter_mut().zip(groups.clone()) {
                table.fill(group, word * WORD);
            }
        }
    }
}
