//! Rough pictures of weight along the keys, from a sample or a histogram.

use super::bracket::Bracket;

/// About how much lies in a range of keys.
pub struct Bar {
    pub keys: Bracket,
    pub weight: f64,
    pub count: f64,
}

pub trait Chart {
    /// Highest keys first.
    fn bars(&self) -> impl DoubleEndedIterator<Item = Bar>;

    fn weight(&self) -> f64 {
        self.bars().map(|bar| bar.weight).sum()
    }

    /// About how many points lie in `bracket`.
    fn count(&self, bracket: Bracket) -> f64 {
        let overlaps = |bar: &Bar| bar.keys.high >= bracket.low && bar.keys.low <= bracket.high;
        self.bars().filter(overlaps).map(|bar| bar.count).sum()
    }

    /// The part of `within` that holds the upper half of its bars, if it has several.
    fn upper_half(&self, within: Bracket) -> Option<Bracket> {
        let lows: Vec<_> =
            self.bars().map(|bar| bar.keys.low).filter(|&low| within.holds(low)).collect();
        (lows.len() > 1).then(|| Bracket { low: lows[lows.len() / 2 - 1], high: within.high })
    }

    /// Widens `bracket` within `range` until it has gained more than `up` and `down` in `size`.
    fn widen(
        &self,
        bracket: Bracket,
        range: Bracket,
        [up, down]: [f64; 2],
        size: impl Fn(&Bar) -> f64,
    ) -> Bracket {
        let past = |bars: &mut dyn Iterator<Item = Bar>, mut left: f64| {
            let mut beyond = bars.skip_while(|bar| {
                left -= size(bar);
                left >= 0.0
            });
            beyond.nth(1).map(|bar| bar.keys)
        };
        let above = past(&mut self.bars().rev().filter(|bar| bar.keys.low > bracket.high), up);
        let below = past(&mut self.bars().filter(|bar| bar.keys.high < bracket.low), down);
        Bracket { low: below.unwrap_or(range).low, high: above.unwrap_or(range).high }
    }
}
