//! What a period reports to whatever watches it.

use pulp::Simd;

use crate::policy::{Boundaries, Opening, Stock};
use crate::simd::{Lanes, Mask};

/// What one group of people got of one resource. The group is one type, or everyone.
#[derive(Clone, Copy)]
pub struct Grant<S: Simd, const V: usize> {
    pub resource: usize,
    pub bundle: usize,
    /// The period's place in its chunk.
    pub place: usize,
    pub demand: Lanes<S, V>,
    /// What each was due.
    pub ration: Lanes<S, V>,
    /// The first `served` people each got `amount`, and any others got nothing.
    pub amount: Lanes<S, V>,
    pub served: Lanes<S, V>,
    /// Whether the ration was not covered. There is none if every ration was met or bought in.
    pub is_short: Option<Mask<S, V>>,
}

impl<S: Simd, const V: usize> Grant<S, V> {
    #[inline(always)]
    pub fn handed_out(&self) -> Lanes<S, V> {
        self.amount * self.served
    }

    /// It is exactly 0 where everyone got the ration.
    #[inline(always)]
    pub fn unmet(&self) -> Lanes<S, V> {
        self.ration * self.demand - self.handed_out()
    }

    /// The share of the group that got `amount`. It is 1 if nobody came.
    #[inline(always)]
    pub fn share_served(&self) -> Lanes<S, V> {
        self.demand.exceeds(self.served).select(self.served / self.demand, self.demand.filled(1.0))
    }

    /// The people whose ration was not covered.
    #[inline(always)]
    pub fn short_visits(&self) -> Option<Lanes<S, V>> {
        Some(self.is_short?.select(self.demand, self.demand.filled(0.0)))
    }
}

/// One resource once its storage has applied the boundaries.
#[derive(Clone, Copy)]
pub struct Closing<S: Simd, const V: usize> {
    pub stock: Stock<S, V>,
    /// There is none yet in shared storage, which discards after every resource has closed.
    pub overflow: Option<Lanes<S, V>>,
    /// How far the balance was below empty.
    pub deficit: Lanes<S, V>,
}

/// All that happened to one resource in a period.
pub struct Outcome<'a, S: Simd, const V: usize> {
    pub resource: usize,
    /// The period's place in its chunk.
    pub place: usize,
    pub opening: Opening<'a, S, V>,
    /// The stock after the rations, before expiry and the boundaries.
    pub balance: Stock<S, V>,
    /// What was due and not handed out, if the balance does not show that as a deficit.
    pub unmet: Option<Lanes<S, V>>,
    pub unexpired: Option<Lanes<S, V>>,
    /// The balance after expiry.
    pub fresh: Stock<S, V>,
    pub closing: Closing<S, V>,
}

impl<S: Simd, const V: usize> Outcome<'_, S, V> {
    #[inline(always)]
    pub fn stockout(&self) -> Lanes<S, V> {
        match self.unmet {
            Some(unmet) => self.closing.deficit + unmet,
            None => self.closing.deficit,
        }
    }

    #[inline(always)]
    pub fn spoilage(&self) -> Option<Lanes<S, V>> {
        self.unexpired?;
        Some(self.balance.amount - self.fresh.amount)
    }
}

/// What a shared store threw away of one resource.
pub struct Discard<'a, S: Simd, const V: usize> {
    pub resource: usize,
    /// The period's place in its chunk.
    pub place: usize,
    pub boundaries: &'a Boundaries<S, V>,
    pub stock: Lanes<S, V>,
    pub overflow: Lanes<S, V>,
    /// Only a resource that is cheaper than another can be cut to nothing.
    pub may_be_empty: bool,
}

/// Watches periods. Whatever a recorder does not read is never worked out.
pub trait Recorder<S: Simd, const V: usize> {
    #[inline(always)]
    fn grant(&mut self, _grant: &Grant<S, V>) {}

    #[inline(always)]
    fn close(&mut self, _outcome: &Outcome<S, V>) {}

    /// A shared store is full in these lanes, in the period at this place of the chunk.
    #[inline(always)]
    fn fill_up(&mut self, _is_full: Mask<S, V>, _place: usize) {}

    #[inline(always)]
    fn discard(&mut self, _discard: &Discard<S, V>) {}

    #[inline(always)]
    fn end_period(&mut self, _place: usize) {}
}

impl<S: Simd, const V: usize> Recorder<S, V> for () {}

/// Writes a `Recorder`'s methods so that each runs `$forward`, in which `call!(recorder)` passes the event on.
macro_rules! forward_events {
    ($self:ident, $call:ident => $forward:block) => {
        forward_events!(@one $self, $call, $forward, grant(grant: &Grant<S, V>));
        forward_events!(@one $self, $call, $forward, close(outcome: &Outcome<S, V>));
        forward_events!(@one $self, $call, $forward, fill_up(is_full: Mask<S, V>, place: usize));
        forward_events!(@one $self, $call, $forward, discard(discard: &Discard<S, V>));
        forward_events!(@one $self, $call, $forward, end_period(place: usize));
    };
    (@one $self:ident, $call:ident, $forward:block, $event:ident($($name:ident: $type:ty),*)) => {
        #[inline(always)]
        fn $event(&mut $self, $($name: $type),*) {
            macro_rules! $call {
                ($recorder:expr) => { $recorder.$event($($name),*) };
            }
            $forward
        }
    };
}

impl<S: Simd, const V: usize, A: Recorder<S, V>, B: Recorder<S, V>> Recorder<S, V> for (A, &mut B) {
    forward_events!(self, call => {
        call!(self.0);
        call!(self.1);
    });
}

impl<S: Simd, const V: usize, R: Recorder<S, V>> Recorder<S, V> for Option<R> {
    forward_events!(self, call => {
        if let Some(recorder) = self {
            call!(recorder);
        }
    });
}
