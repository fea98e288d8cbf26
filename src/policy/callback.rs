//! Rations that come from outside, such as from a function of the caller's.

use pulp::Simd;

use super::{Opening, Period, Policies, Policy};
use crate::simd::Lanes;

/// The ration that the driver has set for the coming period.
#[derive(Clone, Copy)]
pub struct Given<S: Simd, const V: usize>(pub Lanes<S, V>);

impl<S: Simd, const V: usize> Policy<S, V> for Given<S, V> {
    #[inline(always)]
    fn ration(&mut self, _: &Opening<S, V>, _: &impl Period<S, V>) -> Lanes<S, V> {
        self.0
    }
}

impl<S: Simd, const V: usize> Policies<S, V> {
    /// Sets the coming period's rations from `amounts`, which is lanes by bundles by resources, and returns
    /// the policies that give them. Any other kind of policy is left alone, and gives none.
    #[inline(always)]
    pub fn give(&mut self, amounts: &[f64], bundles: usize, resources: usize) -> &mut [Given<S, V>] {
        let Policies::Given(given) = self else { return &mut [] };
        let entries = bundles * resources;
        if given.len() != entries {
            given.resize(entries, given[0]);
        }
        if entries == 1 && amounts.len() == Lanes::<S, V>::COUNT {
            // A copy of fixed length is a few instructions.
            given[0].0.lanes_mut().copy_from_slice(amounts);
            return given;
        }
        for (resource, own) in given.chunks_exact_mut(bundles).enumerate() {
            for (bundle, Given(rations)) in own.iter_mut().enumerate() {
                let column = amounts[bundle * resources + resource..].iter().step_by(entries);
                rations.lanes_mut().iter_mut().zip(column).for_each(|(lane, &amount)| *lane = amount);
            }
        }
        given
    }
}
