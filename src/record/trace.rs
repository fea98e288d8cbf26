//! Every period of one path.

use pulp::Scalar;

use crate::store::{Discard, Grant, Outcome, Recorder};

/// Each array is periods by resources, unless it says otherwise.
#[derive(Default)]
pub struct Trace {
    pub resources: usize,
    /// The bundles that are kept for each period. One that is common to all types is repeated.
    pub bundles: usize,
    /// The stock before the first period, and then at the end of each.
    pub stock: Vec<f64>,
    /// The same for the upper end of a bound's interval.
    pub upper_stock: Vec<f64>,
    pub overflows: Vec<f64>,
    pub stockouts: Vec<f64>,
    pub spoilages: Vec<f64>,
    /// Periods by bundles by resources.
    pub allocations: Vec<f64>,
    /// The share of those who came who got each allocation. It is kept only if goods come in packs.
    pub served: Option<Vec<f64>>,
}

impl Recorder<Scalar, 1> for Trace {
    fn grant(&mut self, grant: &Grant<Scalar, 1>) {
        let width = self.bundles * self.resources;
        let first = self.stockouts.len() / self.resources * width;
        let mut amount = grant.amount.lanes()[0];
        let share = grant.share_served().lanes()[0];
        if share == 0.0 {
            amount = 0.0;
        }
        for (series, value) in [(Some(&mut self.allocations), amount), (self.served.as_mut(), share)] {
            let Some(series) = series else { continue };
            series.resize(first + width, 0.0);
            // A later bundle's own grant, if it has one, comes after this.
            for bundle in grant.bundle..self.bundles {
                series[first + bundle * self.resources + grant.resource] = value;
            }
        }
    }

    fn close(&mut self, outcome: &Outcome<Scalar, 1>) {
        self.stock.push(outcome.closing.stock.amount.lanes()[0]);
        self.upper_stock.push(outcome.closing.stock.upper.lanes()[0]);
        self.overflows.push(outcome.closing.overflow.map_or(0.0, |overflow| overflow.lanes()[0]));
        self.stockouts.push(outcome.stockout().lanes()[0]);
        self.spoilages.push(outcome.spoilage().map_or(0.0, |spoilage| spoilage.lanes()[0]));
    }

    fn discard(&mut self, discard: &Discard<Scalar, 1>) {
        for (series, value) in [(&mut self.stock, discard.stock), (&mut self.overflows, discard.overflow)] {
            let entry = series.len() - self.resources + discard.resource;
            series[entry] = value.lanes()[0];
        }
    }
}
