//! Cuts a run into blocks of draws, so that memory does not grow with the horizon.

use std::ops::Range;

use pulp::Simd;

use super::job::Job;
use super::model::Streams;
use super::walk::Periods;
use crate::error::Result;
use crate::policy::Period;
use crate::record::{CHUNK, DemandTable, Span, TYPES, sum_of_chunk};
use crate::simd::Lanes;
use crate::store::ExpiryWindow;
use crate::workers::Control;

/// Periods that are drawn together.
#[derive(Clone, Copy)]
pub struct Block {
    /// The periods before it, warm-up included.
    pub first: u64,
    /// The same, counted from the start of the warm-up or of the horizon, whichever it is in.
    start: u64,
    pub length: usize,
    pub is_counted: bool,
    /// Whether the statistics of the warm-up are to be dropped before it.
    pub ends_warmup: bool,
}

impl Block {
    /// The warm-up's blocks, then the horizon's. Chunks line up with the start of the horizon whatever
    /// the `size`, which keeps the order of every sum the same.
    pub fn all(job: &Job, size: usize) -> impl Iterator<Item = Block> + use<> {
        debug_assert!(size.is_multiple_of(CHUNK));
        let parts = [(0, job.warmup, false), (job.warmup, job.horizon, true)];
        parts.into_iter().flat_map(move |(before, periods, is_counted)| {
            (0..periods).step_by(size).map(move |start| Block {
                first: before + start,
                start,
                length: (periods - start).min(size as u64) as usize,
                is_counted,
                ends_warmup: start == 0 && before > 0,
            })
        })
    }

    /// One chunk of periods, which are not counted.
    pub fn uncounted_from(first: u64) -> Block {
        Block { first, start: first, length: CHUNK, is_counted: false, ends_warmup: false }
    }

    /// Each chunk, and its places in the block.
    pub fn chunks(self) -> impl Iterator<Item = (Span, Range<usize>)> {
        (0..self.length).step_by(CHUNK).map(move |offset| {
            let length = CHUNK.min(self.length - offset);
            (Span { start: self.start + offset as u64, length }, offset..offset + length)
        })
    }
}

/// One replication's current block of draws.
pub struct Draws {
    pub streams: Streams,
    /// The supplies, then the demands.
    pub series: Vec<Vec<f64>>,
    /// As numbers. There are none if the model has no regimes.
    pub regimes: Vec<f64>,
    windows: Vec<Option<ExpiryWindow>>,
    /// For each resource, the most that can outlast each period. There are none if nothing expires.
    pub unexpired: Vec<Vec<f64>>,
    /// For each type, the people who came in the counted periods. There are none unless shortfalls are shared.
    visits: Vec<f64>,
}

impl Draws {
    /// `replication` counts from the job's first.
    pub fn new(job: &Job, replication: usize) -> Self {
        Draws {
            streams: job.model.streams(job.seed, job.replications.start + replication as u64, job.simd),
            series: vec![Vec::new(); job.resources() + job.types()],
            regimes: Vec::new(),
            windows: (0..job.resources())
                .map(|resource| job.shelf_life(resource).map(ExpiryWindow::new))
                .collect(),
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
        self.regimes.clear();
        self.regimes.extend(self.streams.regimes.iter().copied().map(f64::from));
        for ((limits, window), supply) in self.unexpired.iter_mut().zip(&mut self.windows).zip(&self.series) {
            limits.resize(block.length, f64::INFINITY);
            if let Some(window) = window {
                limits
                    .iter_mut()
                    .zip(supply)
                    .for_each(|(limit, &donation)| *limit = window.unexpired(donation));
            }
        }
        if block.is_counted {
            for (visits, demand) in self.visits.iter_mut().zip(&self.series[self.windows.len()..]) {
                demand.chunks(CHUNK).for_each(|chunk| *visits += chunk.iter().sum::<f64>());
            }
        }
        Ok(())
    }

    /// These places of the block, for a model of one resource and one type.
    #[inline(always)]
    pub fn periods(&self, block: Block, places: Range<usize>) -> Periods<'_, f64> {
        Periods {
            first: block.first + places.start as u64,
            supply: &self.series[0][places.clone()],
            demand: &self.series[1][places.clone()],
            regimes: self.regimes.get(places.clone()).unwrap_or(&[]),
            unexpired: self.unexpired.first().map_or(&[], |limits| &limits[places]),
        }
    }
}

/// A block of draws, laid out period by period, once for all the batches that read it.
#[derive(Default)]
pub struct Rows {
    first: u64,
    types: usize,
    width: usize,
    /// For each period: the supplies, the demands, the total demand, and any limits from shelf lives.
    values: Vec<f64>,
    regimes: Vec<f64>,
    /// All who came, as chunks by types.
    pub visits: Vec<f64>,
    /// Chunks by groups of types. Only a policy of two rations needs them.
    pub demand_tables: Vec<DemandTable>,
}

impl Rows {
    #[inline(always)]
    pub fn lay_out(&mut self, block: Block, draws: &Draws, needs_tables: bool) {
        let Draws { series, unexpired, windows, .. } = draws;
        let resources = windows.len();
        let total = series.len();
        self.first = block.first;
        self.regimes.clone_from(&draws.regimes);
        self.types = series.len() - resources;
        self.width = total + 1 + unexpired.len();
        self.values.clear();
        self.values.resize(block.length * self.width, 0.0);
        for (source, series) in series.iter().enumerate() {
            for (row, &draw) in self.values.chunks_exact_mut(self.width).zip(series) {
                row[source] = draw;
                row[total] += if source < resources { 0.0 } else { draw };
            }
        }
        for (limits, column) in unexpired.iter().zip(total + 1..) {
            self.values
                .chunks_exact_mut(self.width)
                .zip(limits)
                .for_each(|(row, &limit)| row[column] = limit);
        }
        let chunks = block.length.div_ceil(CHUNK);
        self.visits.clear();
        for chunk in 0..chunks {
            self.visits
                .extend(series[resources..].iter().map(|series| sum_of_chunk(&series[chunk * CHUNK..])));
        }
        let groups = series[resources..].chunks(TYPES);
        self.demand_tables
            .resize_with(chunks * groups.len() * usize::from(needs_tables), DemandTable::default);
        for (chunk, tables) in self.demand_tables.chunks_mut(groups.len()).enumerate() {
            for (table, group) in tables.iter_mut().zip(groups.clone()) {
                table.fill(group, chunk * CHUNK);
            }
        }
    }

    /// One chunk's rows.
    #[inline(always)]
    pub fn chunk<S: Simd>(&self, simd: S, chunk: usize, resources: usize) -> ChunkRows<'_, S> {
        let values = &self.values[chunk * CHUNK * self.width..];
        let first = self.first + (chunk * CHUNK) as u64;
        let regimes = self.regimes.get(chunk * CHUNK..).unwrap_or(&[]);
        ChunkRows { simd, first, resources, types: self.types, width: self.width, values, regimes }
    }
}

#[derive(Clone, Copy)]
pub struct ChunkRows<'a, S> {
    simd: S,
    first: u64,
    resources: usize,
    types: usize,
    width: usize,
    values: &'a [f64],
    regimes: &'a [f64],
}

impl<'a, S: Simd> ChunkRows<'a, S> {
    /// The same rows. A count of resources that the caller's loop shares lets the compiler drop bounds checks.
    #[inline(always)]
    pub fn of(self, resources: usize) -> Self {
        ChunkRows { resources, ..self }
    }

    /// The row as one resource that keeps sees it.
    #[inline(always)]
    pub fn of_resource(self, resource: usize, place: usize) -> Row<'a, S, false> {
        let row = &self.values[place * self.width..][..self.width];
        let index = self.first + place as u64;
        let demand = row[self.resources + self.types];
        Row {
            simd: self.simd,
            regimes: self.regimes,
            index,
            place,
            supply: &row[resource..=resource],
            demand_by_type: &[],
            demand,
            unexpired: &[],
        }
    }

    /// Unless it `IS_GENERAL`, all types must get the same bundle, and nothing may expire.
    #[inline(always)]
    pub fn row<const IS_GENERAL: bool>(self, place: usize) -> Row<'a, S, IS_GENERAL> {
        let (supply, rest) = self.values[place * self.width..][..self.width].split_at(self.resources);
        let (demand_by_type, rest) = rest.split_at(self.types);
        let index = self.first + place as u64;
        Row {
            simd: self.simd,
            regimes: self.regimes,
            index,
            place,
            supply,
            demand_by_type,
            demand: rest[0],
            unexpired: &rest[1..],
        }
    }
}

/// One period's draws, which every lane shares.
pub struct Row<'a, S, const IS_GENERAL: bool> {
    simd: S,
    index: u64,
    place: usize,
    pub supply: &'a [f64],
    pub demand_by_type: &'a [f64],
    pub demand: f64,
    unexpired: &'a [f64],
    /// Those of the whole chunk, or none.
    regimes: &'a [f64],
}

impl<S, const IS_GENERAL: bool> Row<'_, S, IS_GENERAL> {
    #[inline(always)]
    pub fn current_regime(&self) -> f64 {
        self.regimes.get(self.place).copied().unwrap_or(0.0)
    }
}

impl<S: Simd, const V: usize, const IS_GENERAL: bool> Period<S, V> for Row<'_, S, IS_GENERAL> {
    const HAS_TYPES: bool = IS_GENERAL;

    #[inline(always)]
    fn index(&self) -> u64 {
        self.index
    }

    #[inline(always)]
    fn place(&self) -> usize {
        self.place
    }

    #[inline(always)]
    fn regime(&self) -> Lanes<S, V> {
        Lanes::splat(self.simd, self.current_regime())
    }

    #[inline(always)]
    fn supply(&self, resource: usize) -> Lanes<S, V> {
        Lanes::splat(self.simd, self.supply[resource])
    }

    #[inline(always)]
    fn demand(&self) -> Lanes<S, V> {
        Lanes::splat(self.simd, self.demand)
    }

    #[inline(always)]
    fn demand_of(&self, kind: usize) -> Lanes<S, V> {
        Lanes::splat(self.simd, self.demand_by_type[kind])
    }

    #[inline(always)]
    fn unexpired(&self, resource: usize) -> Option<Lanes<S, V>> {
        if !IS_GENERAL {
            return None;
        }
        Some(Lanes::splat(self.simd, *self.unexpired.get(resource)?))
    }
}
