//! A ration that is a step function of the stock.

use pulp::Simd;

use super::{Opening, Period, Policy, Setting};
use crate::simd::Lanes;

/// Up to this many rungs, comparing every lane with each threshold is faster than a binary search in each lane.
const MOST_RUNGS_COMPARED: usize = 48;

#[derive(Clone, Copy)]
pub struct Rung<S: Simd, const V: usize> {
    /// The stock from which it holds, with the tolerance for ties folded in.
    pub from: Lanes<S, V>,
    pub ration: Lanes<S, V>,
}

pub struct Ladder<S: Simd, const V: usize> {
    /// Whether it goes by the stock after the period's donation, and not by the opening stock.
    pub on_hand: bool,
    pub lowest: Lanes<S, V>,
    pub higher: Vec<Rung<S, V>>,
}

impl<S: Simd, const V: usize> Ladder<S, V> {
    pub fn of(setting: &Setting<S, V>, on_hand: bool) -> Self {
        let rungs = setting.specs[0].thresholds.len() + 1;
        let first = setting.entry() * rungs;
        let ration = |rung| setting.gather(|spec| spec.parameters[first + rung]);
        let higher = (1..rungs).map(|rung| {
            let threshold = setting.stock_at(setting.gather(|spec| spec.thresholds[rung - 1]));
            Rung { from: threshold - setting.boundaries.tolerance, ration: ration(rung) }
        });
        Ladder { on_hand, lowest: ration(0), higher: higher.collect() }
    }

    /// The amount that the thresholds are for.
    #[inline(always)]
    pub(super) fn read_at(&self, opening: &Opening<S, V>) -> Lanes<S, V> {
        if self.on_hand { opening.stock.amount + opening.supply } else { opening.stock.amount }
    }

    #[inline(always)]
    pub(super) fn compare(&self, stock: Lanes<S, V>) -> Lanes<S, V> {
        // Pairs of rungs make half as many turns of the loop.
        let (pairs, odd) = self.higher.as_chunks::<2>();
        let mut ration = self.lowest;
        for [rung, next] in pairs {
            ration = stock.at_least(rung.from).select(rung.ration, ration);
            ration = stock.at_least(next.from).select(next.ration, ration);
        }
        if let [rung] = odd {
            ration = stock.at_least(rung.from).select(rung.ration, ration);
        }
        ration
    }

    /// Replaces each stock by its ration.
    #[cold]
    #[inline(never)]
    fn search(&self, stocks: &mut Lanes<S, V>) {
        for (lane, stock) in stocks.lanes_mut().iter_mut().enumerate() {
            let reached = self.higher.partition_point(|rung| *stock >= rung.from.lanes()[lane]);
            let rations = self.higher[..reached].last().map_or(&self.lowest, |rung| &rung.ration);
            *stock = rations.lanes()[lane];
        }
    }
}

impl<S: Simd, const V: usize> Policy<S, V> for Ladder<S, V> {
    const IS_LIGHT: bool = true;

    #[inline(always)]
    fn ration(&mut self, opening: &Opening<S, V>, _: &impl Period<S, V>) -> Lanes<S, V> {
        let stock = self.read_at(opening);
        if self.higher.len() >= MOST_RUNGS_COMPARED {
            // A copy goes to memory, so that the stock need not.
            let mut copy = stock;
            self.search(&mut copy);
            return copy;
        }
        self.compare(stock)
    }
}
