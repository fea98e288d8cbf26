//! The resampling step: splits the walkers that are nearest to a loss, and merges those that are furthest.
//!
//! Bins are evenly spaced in log probability, and are recomputed at each step, so they suit any policy,
//! season and scale. That probability is the weight ahead: the total weight of the walkers that are nearer to
//! the loss. Within a bin, walkers are drawn in proportion to their weights, and then share its weight
//! equally. That is unbiased however the bins were chosen (Zhang, Jasnow and Zuckerman, 2010).

use rand::RngExt;
use rand_xoshiro::Xoshiro256PlusPlus as Generator;

use super::walkers::Walkers;

/// The weight ahead grows by this factor from bin to bin.
const GROWTH: f64 = 2.0;
/// Coordinates are rounded to this many ranks, for a counting sort. Walkers of one rank share a bin.
const RANKS: usize = 512;
/// With this many walkers for each unit of depth, there are always two for every bin.
pub const LEAST_WALKERS_PER_DEPTH: f64 = 8.0;

/// Walkers `from..to` in the order of their ranks.
struct Bin {
    from: usize,
    to: usize,
    weight: f64,
}

pub struct Resampler {
    generator: Generator,
    /// Walkers with less than this weight ahead of them share the first bin, which is as rare as the loss.
    least_weight: f64,
    ranks: Vec<u16>,
    order: Vec<u32>,
    bins: Vec<Bin>,
    /// For each new walker, the old one that it is cloned from, and its weight.
    parents: Vec<(u32, f64)>,
    split: Vec<u32>,
    dropped: Vec<u32>,
}

impl Resampler {
    /// Its bins reach down to a probability of exp(-`depth`).
    pub fn new(generator: Generator, depth: f64, count: usize) -> Resampler {
        Resampler {
            generator,
            least_weight: (-depth).exp(),
            ranks: vec![0; count],
            order: vec![0; count],
            bins: Vec::new(),
            parents: Vec::with_capacity(count),
            split: vec![0; count + 1],
            dropped: vec![0; count + 1],
        }
    }

    pub fn resample(&mut self, walkers: &mut Walkers, coordinates: &[f64]) {
        self.sort_into_bins(&walkers.weights, coordinates);
        self.draw_parents(&walkers.weights);
        // A surviving walker keeps its place, so only the clones are written. Both lists are filled
        // without a branch, since which way each walker goes cannot be predicted.
        walkers.weights.fill(0.0);
        let mut splits = 0;
        let mut drops = 0;
        let mut previous = u32::MAX;
        for &(parent, weight) in &self.parents {
            walkers.weights[parent as usize] = weight;
            self.split[splits] = parent;
            splits += usize::from(parent == previous);
            previous = parent;
        }
        for (walker, &weight) in walkers.weights.iter().enumerate() {
            self.dropped[drops] = walker as u32;
            drops += usize::from(weight == 0.0);
        }
        let dropped = &self.dropped[..drops];
        let split = &self.split[..splits];
        for (&to, &from) in dropped.iter().zip(split) {
            walkers.weights[to as usize] = walkers.weights[from as usize];
        }
        walkers.overwrite(dropped, split);
    }

    fn sort_into_bins(&mut self, weights: &[f64], coordinates: &[f64]) {
        let mut lowest = coordinates[0];
        let mut highest = coordinates[0];
        for &coordinate in coordinates {
            lowest = if coordinate < lowest { coordinate } else { lowest };
            highest = if coordinate > highest { coordinate } else { highest };
        }
        let scale = (RANKS - 1) as f64 / (highest - lowest);
        let mut places = [0u32; RANKS];
        let mut rank_weights = [0.0; RANKS];
        for ((rank, coordinate), weight) in self.ranks.iter_mut().zip(coordinates).zip(weights) {
            // If all the coordinates are equal, this is NaN, which converts to 0.
            *rank = (((highest - coordinate) * scale) as u16).min(RANKS as u16 - 1);
            places[usize::from(*rank)] += 1;
            rank_weights[usize::from(*rank)] += weight;
        }
        self.bins.clear();
        let mut bin = Bin { from: 0, to: 0, weight: 0.0 };
        let mut ahead = 0.0;
        let mut limit = self.least_weight;
        for (place, weight) in places.iter_mut().zip(rank_weights) {
            ahead += weight;
            if ahead > limit {
                limit = GROWTH * ahead;
                let next = Bin { from: bin.to, to: bin.to, weight: 0.0 };
                self.bins.extend(Some(std::mem::replace(&mut bin, next)).filter(|bin| bin.to > bin.from));
            }
            let count = std::mem::replace(place, bin.to as u32);
            bin.to += count as usize;
            bin.weight += weight;
        }
        self.bins.push(bin);
        for (walker, &rank) in self.ranks.iter().enumerate() {
            let place = &mut places[usize::from(rank)];
            self.order[*place as usize] = walker as u32;
            *place += 1;
        }
    }

    /// Gives each bin two walkers, and a share of the rest in proportion to its width in log probability.
    /// Their parents are picked by systematic sampling.
    fn draw_parents(&mut self, weights: &[f64]) {
        self.parents.clear();
        let base = self.least_weight.max(self.bins[0].weight / 2.0);
        let spare = weights.len() - 2 * self.bins.len();
        let mut ahead = 0.0;
        let per_depth = spare as f64 / (1.0 / base).ln_1p();
        for (place, bin) in self.bins.iter().enumerate() {
            ahead += bin.weight;
            let is_last = place + 1 == self.bins.len();
            let spare_used =
                if is_last { spare } else { (((ahead / base).ln_1p() * per_depth) as usize).min(spare) };
            let wanted = spare_used + 2 * (place + 1) - self.parents.len();
            let share = bin.weight / wanted as f64;
            let members = &self.order[bin.from..bin.to];
            let mut member = 0;
            let mut reached = weights[members[0] as usize];
            let offset: f64 = self.generator.random();
            for pick in 0..wanted {
                while reached <= (pick as f64 + offset) * share && member + 1 < members.len() {
                    member += 1;
                    reached += weights[members[member] as usize];
                }
                self.parents.push((members[member], share));
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::super::walkers::Holdings;
    use super::*;
    use crate::sampling::splitting_generator;

    #[test]
    fn each_walker_keeps_its_weight_on_average_and_the_front_is_split() {
        let count = 128;
        let rounds = 4000;
        let stock: Vec<f64> = (0..count).map(|walker| walker as f64).collect();
        let weights: Vec<f64> =
            (0..count).map(|walker| 0.9f64.powi(walker as i32) * (1 + walker % 3) as f64).collect();
        let weights: Vec<f64> = weights.iter().map(|weight| weight / weights.iter().sum::<f64>()).collect();
        let holdings = Holdings { stock: stock.clone(), upper_stock: vec![], donated: vec![] };
        let start = Walkers {
            period: 0,
            weights: weights.clone(),
            regimes: vec![],
            resources: vec![holdings],
            callback_state: Vec::new(),
            policy_state: vec![],
        };
        let mut resampler = Resampler::new(splitting_generator(1, 2), 16.0, count);
        let mut means = vec![0.0; count];
        for _ in 0..rounds {
            let mut walkers = start.clone();
            resampler.resample(&mut walkers, &stock);
            assert!((walkers.weights.iter().sum::<f64>() - 1.0).abs() < 1e-12);
            assert!(walkers.resources[0].stock.iter().filter(|&&stock| stock == 127.0).count() > 3);
            for (&origin, weight) in walkers.resources[0].stock.iter().zip(&walkers.weights) {
                means[origin as usize] += weight / f64::from(rounds);
            }
        }
        assert!(means.iter().zip(&weights).all(|(mean, weight)| (mean / weight - 1.0).abs() < 0.12));
    }
}
