//! Cuts a run into blocks of draws, so that memory does not grow with the horizon.

use super::heads::{HeadTable, TYPES, sum_of_word};
use super::job::{Job, Streams};
use super::shelf::Shelf;
use super::tally::{CHUNK, Span};
use crate::error::Result;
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
        debug_assert!(size.is_multiple_of(CHUNK));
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
        (0..self.length).step_by(CHUNK).map(move |offset| {
            let length = CHUNK.min(self.length - offset);
            (Span { start: self.start + offset as u64, length }, offset..offset + length)
        })
    }
}

/// One replication's current block of draws: the supplies, then the demands.
pub struct Draws<'a> {
    pub streams: Streams<'a>,
    pub series: Vec<Vec<f64>>,
    shelves: Vec<Option<Shelf>>,
    /// For each resource, the most that can outlast each period. There are none if nothing expires.
    pub unexpired: Vec<Vec<f64>>,
    /// For each type, the people who came in the counted periods. There are none unless shortfalls are shared.
    visits: Vec<f64>,
}

impl<'a> Draws<'a> {
    /// `replication` counts from the job's first.
    pub fn new(job: &Job<'a>, replication: usize) -> Self {
        let streams = job.model.streams(job.seed, job.replications.start + replication as u64, job.simd);
        Draws {
            series: vec![Vec::new(); job.resources() + job.types()],
            streams,
            shelves: (0..job.resources()).map(|resource| job.shelf_life(resource).map(Shelf::new)).collect(),
            unexpired: vec![Vec::new(); if job.perishes() { job.resources() } else { 0 }],
            visits: vec![0.0; if job.model.shares_shortfall { job.types() } else { 0 }],
        }
    }

    pub fn visits(&self, kind: usize) -> f64 {
        self.visits.get(kind).copied().unwrap_or(0.0)
    }

    pub fn next(&mut self, block: Block, control: &Control) -> Result<()> {
        self.series.iter_mut().for_each(|series| series.resize(block.length, 0.0));
        self.streams.fill(block.length, self.series.iter_mut().map(Vec::as_mut_slice), control)?;
        for ((ceilings, shelf), supply) in self.unexpired.iter_mut().zip(&mut self.shelves).zip(&self.series)
        {
            ceilings.resize(block.length, f64::INFINITY);
            if let Some(shelf) = shelf {
                ceilings
                    .iter_mut()
                    .zip(supply)
                    .for_each(|(ceiling, &donation)| *ceiling = shelf.unexpired(donation));
            }
        }
        if block.counted {
            for (visits, demand) in self.visits.iter_mut().zip(&self.series[self.shelves.len()..]) {
                demand.chunks(CHUNK).for_each(|word| *visits += word.iter().sum::<f64>());
            }
        }
        Ok(())
    }
}

/// A block of draws for several resources, laid out once for all the packs that read it.
#[derive(Default)]
pub struct Rows {
    /// For each period: the supplies, the demands, the total head count, and any ceilings from shelf lives.
    pub periods: Vec<f64>,
    /// Words by types: all who came.
    pub visits: Vec<f64>,
    /// Words by groups of types. Only a rule of two rations needs them.
    pub heads: Vec<HeadTable>,
}

impl Rows {
    #[inline(always)]
    pub fn lay_out(&mut self, Draws { series, unexpired, .. }: &Draws, resources: usize, two_valued: bool) {
        let (length, groups) = (series[0].len(), series[resources..].chunks(TYPES));
        let (heads, width) = (series.len(), series.len() + 1 + unexpired.len());
        self.periods.clear();
        self.periods.resize(length * width, 0.0);
        for (source, series) in series.iter().enumerate() {
            for (row, &draw) in self.periods.chunks_exact_mut(width).zip(series) {
                row[source] = draw;
                row[heads] += if source < resources { 0.0 } else { draw };
            }
        }
        for (ceilings, column) in unexpired.iter().zip(heads + 1..) {
            self.periods
                .chunks_exact_mut(width)
                .zip(ceilings)
                .for_each(|(row, &ceiling)| row[column] = ceiling);
        }
        self.visits.clear();
        for word in 0..length.div_ceil(CHUNK) {
            self.visits.extend(series[resources..].iter().map(|series| sum_of_word(&series[word * CHUNK..])));
        }
        self.heads
            .resize_with(length.div_ceil(CHUNK) * groups.len() * usize::from(two_valued), HeadTable::default);
        for (word, tables) in self.heads.chunks_mut(groups.len()).enumerate() {
            for (table, group) in tables.iter_mut().zip(groups.clone()) {
                table.fill(group, word * CHUNK);
            }
        }
    }
}
