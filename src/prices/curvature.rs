//! How fast a choice's use of one line falls with the price of another, or of the same.

use super::slots::Slots;

/// A slot whose part moves with its height, and how fast. None is the option to take nothing.
pub type Loose = (Option<usize>, f64);

/// Working space: amounts by their lines.
#[derive(Default)]
pub struct Curvature {
    own: Vec<(usize, f64)>,
    total: Vec<(usize, f64)>,
}

impl Curvature {
    /// Gives `add` the terms for each pair of lines, with the lower line first.
    ///
    /// Where the parts keep their sum, only differences count. Taking them from the first slot,
    /// which should be the loosest, spares rounding.
    #[inline(always)]
    pub fn of(
        &mut self,
        slots: &Slots,
        loose: &[Loose],
        is_full: bool,
        weight: f64,
        mut add: impl FnMut(usize, usize, f64),
    ) {
        let mut square = |amounts: &[(usize, f64)], weight: f64| {
            for (i, &(one, first)) in amounts.iter().enumerate() {
                amounts[i..]
                    .iter()
                    .for_each(|&(other, second)| add(one, other, weight * first * second));
            }
        };
        let (Self { own, total }, sum) = (self, loose.iter().map(|own| own.1).sum::<f64>());
        let (base, others) = if is_full { (loose[0].0, &loose[1..]) } else { (None, loose) };
        total.clear();
        for &(slot, pace) in others {
            own.clear();
            for limit in &slots.uses {
                let cell =
                    |slot: Option<usize>| slot.map(|slot| (limit.line(slot), limit.amount[slot]));
                let cells = match (cell(slot), cell(base).map(|(line, amount)| (line, -amount))) {
                    (Some(one), Some(other)) if one.0 == other.0 => {
                        [Some((one.0, one.1 + other.1)), None]
                    }
                    (Some(one), Some(other)) if one.0 > other.0 => [Some(other), Some(one)],
                    (one, other) => [one, other],
                };
                own.extend(cells.into_iter().flatten().filter(|&(_, amount)| amount != 0.0));
            }
            if is_full && others.len() == 1 {
                return square(own, weight * pace * loose[0].1 / sum);
            }
            square(own, weight * pace);
            total.extend(
                own.iter().filter(|_| is_full).map(|&(line, amount)| (line, pace * amount)),
            );
        }
        total.sort_by_key(|&(line, _)| line);
        total.dedup_by(|next, kept| {
            kept.1 += if next.0 == kept.0 { next.1 } else { 0.0 };
            next.0 == kept.0
        });
        square(total, -weight / sum);
    }
}

/// Copies the upper half of a square to the lower.
pub fn mirror(square: &mut [f64], lines: usize) {
    for one in 0..lines {
        for other in one + 1..lines {
            if square[one * lines + other] != 0.0 {
                square[other * lines + one] = square[one * lines + other];
            }
        }
    }
}
