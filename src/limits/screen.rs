//! A quick look that settles the choices whose lead is clear under all of a pass's prices.

use super::tile::Tile;
use crate::prices::{Kind, add_sizes, charge};

/// Some prices, and how far any of the others may be from them.
pub struct Screen {
    pub prices: Vec<f64>,
    pub doubts: Vec<f64>,
    /// The part of its largest value by which an option must lead, beside that.
    pub lead: f64,
}

impl Screen {
    /// Lists the choices that are in doubt, and the rows that get their tops in the others.
    #[inline(never)]
    pub fn sort_out(
        &self,
        tile: &Tile,
        [nets, sizes]: &mut [Vec<f64>; 2],
        [doubtful, taken]: &mut [Vec<usize>; 2],
    ) {
        nets.clone_from(&tile.value);
        charge(tile.machine, &tile.units, &self.prices, nets);
        sizes.clear();
        sizes.extend(tile.value.iter().map(|value| self.lead * value.abs()));
        add_sizes(tile.machine, &tile.units, &self.doubts, sizes);
        tile.endless.iter().for_each(|&row| sizes[row] = f64::INFINITY);
        tile.machine.vectorised(
            #[inline(always)]
            || {
                for ((net, size), &span) in nets.iter_mut().zip(&mut *sizes).zip(&tile.span) {
                    (*net, *size) =
                        (if span > 0.0 { *net * span } else { f64::NEG_INFINITY }, *size * span);
                }
            },
        );
        doubtful.resize(tile.choices.len(), 0);
        taken.resize(tile.choices.len(), 0);
        let nothing = if tile.kind == Kind::Forced { f64::NEG_INFINITY } else { 0.0 };
        let (nets, sizes, values, mut counts) = (&nets[..], &sizes[..], &tile.value[..], [0; 2]);
        let (doubts, winners) = (&mut doubtful[..], &mut taken[..]);
        tile.choices.for_each(
            #[inline(always)]
            |choice, own| {
                let (mut top, mut first, mut second, mut size) =
                    (0, nothing, f64::NEG_INFINITY, 0.0);
                for (row, (&net, &own)) in
                    own.clone().zip(nets[own.clone()].iter().zip(&sizes[own.clone()]))
                {
                    let lower = if net < first { net } else { first };
                    second = if lower > second { lower } else { second };
                    top = std::hint::select_unpredictable(net > first, row, top);
                    first = if net > first { net } else { first };
                    size = if own > size { own } else { size };
                }
                // A choice of no value has a scale of another kind.
                let has_value = values[own.clone()]
                    .iter()
                    .zip(&nets[own])
                    .fold(false, |any, (&value, &net)| {
                        any | (value != 0.0) & (net > f64::NEG_INFINITY)
                    });
                let is_clear = (first - second > 2.0 * size) & (has_value | (size == 0.0));
                (doubts[counts[0]], winners[counts[1]]) = (choice, top);
                counts[0] += usize::from(!is_clear);
                counts[1] += usize::from(is_clear & (first > nothing));
            },
        );
        doubtful.truncate(counts[0]);
        taken.truncate(counts[1]);
    }
}
