//! Whole units that keep every limit: lots are drawn, and the cheapest changes put the totals right.

use std::sync::Arc;

use hashbrown::HashMap;

use super::charge::{Charge, Keep};
use super::lots::{Candidate, Candidates};
use super::margins::Margins;
use super::seen::Seen;
use super::tariff::Tariff;
use crate::cut::Changes;
use crate::error::{Error, Result};
use crate::exact::Exact;
use crate::simplex::{self, Column, Effort, Program};
use crate::source::Source;

const MOST_CANDIDATES: usize = 1 << 17;
/// A class of choices with several moves needs a row of its own. Past this many, it gets one move.
const MOST_CLASS_ROWS: usize = 200;

pub struct Rounded {
    pub tariff: Tariff,
    pub seen: Seen,
    pub is_proven: bool,
}

/// Equal choices that drew the same, from the cheapest to change, and their first column.
struct Class<'a> {
    members: Vec<&'a Candidate>,
    moves: Vec<usize>,
    first: usize,
}

fn charge(source: &mut impl Source, tariff: &Tariff, keep: Keep) -> Result<Seen> {
    let pass = Charge { probes: vec![(tariff.clone(), keep)], ..Charge::filling(tariff.clone()) };
    Ok(source.run(&pass)?.pop().unwrap_or_default())
}

/// Rounds the allocations of `tariff`, under which so many choices are `sharing`.
pub fn round(
    source: &mut impl Source,
    tariff: &Tariff,
    margins: &Margins,
    sharing: u64,
    is_best: bool,
) -> Result<Rounded> {
    let (tariff, lines) =
        (Tariff { changes: Some(Arc::default()), ..tariff.clone() }, margins.bounds.len());
    // The lots miss each line by about the root of the choices that share in it.
    let mut count =
        (1024 + 32 * lines + 8 * (lines as u64 * sharing).isqrt() as usize).min(MOST_CANDIDATES);
    let mut best: Option<(f64, Tariff)> = None;
    loop {
        let mut drawn = charge(source, &tariff, Keep::Candidates { count, is_best })?;
        drawn.candidates.prune(count);
        let (is_last, effort) = (
            drawn.candidates.bar.is_none() || count == MOST_CANDIDATES,
            if is_best { Effort::Utmost } else { Effort::Enough },
        );
        let (mut program, classes, beyond) = program(&drawn, margins);
        for turn in 0..6 {
            let found = simplex::best(&program, effort);
            let Some(point) = found.point else { break };
            let own =
                Tariff { changes: Some(Arc::new(changes(&classes, &point))), ..tariff.clone() };
            let seen = charge(source, &own, Keep::Nothing)?;
            let broken: Vec<_> =
                (0..lines).filter(|&line| !margins.holds(&seen, line, true)).collect();
            if !broken.is_empty() {
                for line in broken {
                    tighten(&mut program, line, margins.excess(&seen, line), turn);
                }
                continue;
            }
            let (gain, gap) = gain_and_gap(&classes, &point, &own, &seen, margins);
            let is_optimum = gap <= 1e-9 * seen.gross_value();
            let is_searched = found.is_proven && turn == 0;
            let is_proven = is_optimum || (is_searched && beyond >= gap);
            if best.as_ref().is_some_and(|best| best.0 > gain) && !is_proven {
                break;
            } else if !is_best || is_proven || !is_searched || is_last {
                return Ok(Rounded { tariff: own, seen, is_proven });
            }
            best = Some((gain, own));
            break;
        }
        if is_last {
            let Some((_, tariff)) = best else { return Err(not_found()) };
            return Ok(Rounded {
                seen: charge(source, &tariff, Keep::Nothing)?,
                tariff,
                is_proven: false,
            });
        }
        count = (8 * count).min(MOST_CANDIDATES);
    }
}

fn not_found() -> Error {
    Error::Infeasible(
        "no allocation in whole units was found that keeps every limit, though divisible units can: \
         leave the limits and max_moved more room, such as a range in place of an equality, or try \
         another seed"
            .into(),
    )
}

/// The program of the candidates' moves, their classes, and the least loss of a move that it lacks.
fn program<'a>(drawn: &'a Seen, margins: &Margins) -> (Program, Vec<Class<'a>>, f64) {
    let Candidates { all, bar } = &drawn.candidates;
    let (mut classes, mut places) = (Vec::<Class<'_>>::new(), HashMap::new());
    let mut beyond = bar.map_or(f64::INFINITY, |bar| f64::from_bits(bar.0));
    for own in all {
        let place = *places.entry((own.class, own.moves.len())).or_insert(classes.len());
        if place == classes.len() {
            classes.push(Class {
                members: Vec::new(),
                moves: (0..own.moves.len()).collect(),
                first: 0,
            });
        }
        classes[place].members.push(own);
        beyond = beyond.min(own.beyond);
    }
    let room = |(line, bounds): (usize, &[f64; 2])| {
        let room = |bound: f64| (&Exact::from(bound) - &drawn.used(line)).round();
        bounds.map(|bound| if bound.is_finite() { room(bound) } else { bound })
    };
    let mut program = Program {
        rows: margins.bounds.iter().enumerate().map(room).collect(),
        columns: Vec::new(),
    };
    for class in &mut classes {
        let (head, count) = (class.members[0], class.members.len() as f64);
        let mut own_row =
            (head.units.is_none() && class.moves.len() > 1).then_some(program.rows.len());
        if own_row.is_some_and(|row| row >= margins.bounds.len() + MOST_CLASS_ROWS) {
            class.moves.sort_by(|&a, &b| head.moves[a].loss.total_cmp(&head.moves[b].loss));
            (beyond, own_row) = (beyond.min(head.moves[class.moves[1]].loss), None);
            class.moves.truncate(1);
        }
        program.rows.extend(own_row.map(|_| [0.0, count]));
        class.first = program.columns.len();
        for own in class.moves.iter().map(|&place| &head.moves[place]) {
            let is_bounded = |&(line, _): &(usize, f64)| {
                margins.bounds[line].iter().any(|bound| bound.is_finite())
            };
            let cells =
                own.amounts.iter().copied().filter(is_bounded).chain(own_row.map(|row| (row, 1.0)));
            program.columns.push(Column {
                gain: own.gain,
                most: own.most * count,
                cells: cells.collect(),
            });
        }
    }
    (program, classes, beyond)
}

/// A class's moves go to its members in their order, and a lone row's are spread evenly.
fn changes(classes: &[Class<'_>], point: &[f64]) -> Changes {
    let mut ends = HashMap::new();
    for Class { members, moves, first } in classes {
        let made = moves
            .iter()
            .zip(&point[*first..])
            .map(|(&place, &times)| (members[0].moves[place].to, times));
        if let Some(units) = members[0].units {
            let (total, count) =
                (made.map(|(way, times)| way * times).sum::<f64>(), members.len() as f64);
            let shares = (0..).map(|place| ((total.abs() - f64::from(place)) / count).ceil());
            let moved = members.iter().zip(shares).take_while(|&(_, share)| share > 0.0);
            ends.extend(moved.map(|(own, share)| (own.rank.1, units + share.copysign(total))));
        } else {
            let places = made.flat_map(|(to, times)| std::iter::repeat_n(to, times as usize));
            ends.extend(members.iter().zip(places).map(|(own, place)| (own.rank.1, place)));
        }
    }
    Changes::new(ends)
}

/// The exact sum is on the wrong side of a bound, so the program must stay clear of it.
fn tighten(program: &mut Program, line: usize, excess: f64, turn: i32) {
    let cells =
        program.columns.iter().flat_map(|column| &column.cells).filter(|cell| cell.0 == line);
    let size = cells.fold(0.0, |most, cell| cell.1.abs().max(most));
    let by = (2.0 * excess.abs()).max(1e-9 * size) * 4.0_f64.powi(turn);
    program.rows[line][usize::from(excess > 0.0)] -= by.copysign(excess);
}

/// What the moves gain, and how far they leave the worth below the prices' bound on it.
fn gain_and_gap(
    classes: &[Class<'_>],
    point: &[f64],
    tariff: &Tariff,
    seen: &Seen,
    margins: &Margins,
) -> (f64, f64) {
    let moves = classes
        .iter()
        .flat_map(|class| class.moves.iter().map(|&place| &class.members[0].moves[place]));
    let (gain, loss) = moves.zip(point).fold((0.0, 0.0), |sums, (own, times)| {
        (sums.0 + own.gain * times, sums.1 + own.loss * times)
    });
    let priced = tariff.prices.all().into_iter().enumerate().filter(|&(_, price)| price != 0.0);
    (
        gain,
        loss + priced
            .map(|(line, price)| price * (margins.bound(line, price) - seen.used(line).round()))
            .sum::<f64>(),
    )
}
