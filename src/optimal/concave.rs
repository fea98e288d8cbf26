//! A concave, piecewise linear value of the closing stock, and the ration that is greedy for it.

/// An aversion this near to 1 is taken as 1, since the power form would cancel.
const LOGARITHMIC_WITHIN: f64 = 1e-7;
/// This ration, in units of the proportional one, stands for no limit, where stock has no marginal value.
const LARGEST_RATION: f64 = 1e12;

/// The utility (a^(1 - aversion) - 1) / (1 - aversion) of a ration a.
#[derive(Clone, Copy)]
pub struct Utility {
    pub aversion: f64,
}

impl Utility {
    fn is_logarithmic(self) -> bool {
        (self.aversion - 1.0).abs() < LOGARITHMIC_WITHIN
    }

    /// The utility and the marginal utility.
    #[inline]
    pub fn at(self, ration: f64) -> [f64; 2] {
        if self.is_logarithmic() {
            return [ration.ln(), ration.recip()];
        }
        let marginal = if self.aversion == 0.5 { ration.sqrt().recip() } else { ration.powf(-self.aversion) };
        [(ration * marginal - 1.0) / (1.0 - self.aversion), marginal]
    }

    /// The ration that has this utility, which is 0 or infinite beyond the utility's range.
    pub fn equivalent_ration(self, utility: f64) -> f64 {
        if self.is_logarithmic() {
            return utility.exp();
        }
        let power = 1.0 - self.aversion;
        (1.0 + power * utility).max(0.0).powf(power.recip())
    }

    fn ration_with_marginal(self, marginal: f64) -> f64 {
        // Without aversion, a unit that is kept is never worth more than one handed out.
        if self.aversion == 0.0 {
            return LARGEST_RATION;
        }
        marginal.powf(-self.aversion.recip()).min(LARGEST_RATION)
    }
}

/// A linear piece, with the ration whose marginal utility equals its slope.
#[derive(Clone, Copy)]
pub struct Piece {
    pub from: f64,
    pub to: f64,
    /// The value at `from`.
    value: f64,
    slope: f64,
    pub ration: f64,
    ration_utility: f64,
}

impl Piece {
    fn new(from: f64, to: f64, value: f64, slope: f64, utility: Utility) -> Piece {
        let ration = utility.ration_with_marginal(slope);
        Piece { from, to, value, slope, ration, ration_utility: utility.at(ration)[0] }
    }

    #[inline]
    fn at(&self, stock: f64) -> f64 {
        self.value + self.slope * (stock - self.from)
    }
}

/// The best use of what is on hand.
pub struct Choice {
    pub closing: f64,
    /// The period's utility plus the value of the closing stock.
    pub value: f64,
    /// A supergradient of that in what is on hand.
    pub slope: f64,
}

pub struct Concave {
    pub pieces: Vec<Piece>,
}

impl Concave {
    /// Joins the values at the nodes. Rounding is not allowed to make a slope rise or turn negative.
    pub fn of_chords(nodes: &[f64], values: &[f64], utility: Utility) -> Concave {
        let mut slope = f64::INFINITY;
        let piece = |(ends, heights): (&[f64], &[f64])| {
            slope = ((heights[1] - heights[0]) / (ends[1] - ends[0])).clamp(0.0, slope);
            Piece::new(ends[0], ends[1], heights[0], slope, utility)
        };
        Concave { pieces: nodes.windows(2).zip(values.windows(2)).map(piece).collect() }
    }

    /// The least of the tangents at the nodes, which lies above the concave function that they touch.
    pub fn of_tangents(nodes: &[f64], values: &[f64], slopes: &[f64], utility: Utility) -> Concave {
        let mut from = 0.0;
        let piece = |node: usize| {
            let mut to = nodes[node];
            if node + 1 < nodes.len() {
                to += tangents_meet(nodes, values, slopes, node);
            }
            let value = values[node] + slopes[node] * (from - nodes[node]);
            Piece::new(std::mem::replace(&mut from, to), to, value, slopes[node], utility)
        };
        Concave { pieces: (0..nodes.len()).map(piece).collect() }
    }

    pub fn at(&self, stock: f64) -> f64 {
        let piece = self.pieces.partition_point(|piece| piece.to < stock);
        self.pieces[piece.min(self.pieces.len() - 1)].at(stock)
    }

    /// The most by which it exceeds `other`. That is at one of its own knots, since `other` is concave.
    pub fn greatest_excess_over(&self, other: &Concave) -> f64 {
        let at_end = |piece: &Piece| piece.at(piece.to) - other.at(piece.to);
        self.pieces.iter().map(at_end).fold(self.at(0.0) - other.at(0.0), f64::max)
    }

    /// The piece in which the best closing stock lies.
    pub fn piece_for(&self, on_hand: f64, demand: f64) -> usize {
        self.pieces[1..].partition_point(|next| next.from + demand * next.ration <= on_hand)
    }

    /// `cursor` is a piece to search onward from. It stays valid while what is on hand rises.
    #[inline]
    pub fn choose(&self, on_hand: f64, demand: f64, utility: Utility, cursor: &mut usize) -> Choice {
        let pieces = &self.pieces;
        while *cursor + 1 < pieces.len() {
            let next = &pieces[*cursor + 1];
            if next.from + demand * next.ration > on_hand {
                break;
            }
            *cursor += 1;
        }
        let piece = &pieces[*cursor];
        let wanted = on_hand - demand * piece.ration;
        let closing = wanted.clamp(piece.from, piece.to);
        let kept = piece.at(closing);
        if demand == 0.0 {
            let slope = if wanted > piece.to { 0.0 } else { piece.slope };
            return Choice { closing, value: kept, slope };
        }
        if closing == wanted {
            return Choice { closing, value: kept + demand * piece.ration_utility, slope: piece.slope };
        }
        let [each, slope] = utility.at((on_hand - closing) / demand);
        Choice { closing, value: kept + demand * each, slope }
    }
}

/// How far past `node` its tangent meets that of the next node.
pub fn tangents_meet(nodes: &[f64], values: &[f64], slopes: &[f64], node: usize) -> f64 {
    let width = nodes[node + 1] - nodes[node];
    let bend = slopes[node] - slopes[node + 1];
    if bend <= 0.0 {
        return width / 2.0;
    }
    ((values[node + 1] - values[node] - slopes[node + 1] * width) / bend).clamp(0.0, width)
}

/// Raises the values to the least function above them that is concave and never falls.
pub fn make_concave(nodes: &[f64], values: &mut [f64]) {
    for node in 1..values.len() {
        values[node] = values[node].max(values[node - 1]);
    }
    let slope =
        |values: &[f64], from: usize, to: usize| (values[to] - values[from]) / (nodes[to] - nodes[from]);
    let mut hull: Vec<usize> = Vec::new();
    for node in 0..nodes.len() {
        while let [.., before, last] = hull[..]
            && slope(values, before, last) < slope(values, last, node)
        {
            hull.pop();
        }
        hull.push(node);
    }
    for ends in hull.windows(2) {
        let rise = slope(values, ends[0], ends[1]);
        for node in ends[0] + 1..ends[1] {
            values[node] = values[ends[1]] - rise * (nodes[ends[1]] - nodes[node]);
        }
    }
}
