//! Every route through the solver gives the same bits, and they are the naive solver's answer.

use super::patterns::{Instance, PATTERNS, Random, in_whole_units};
use crate::error::{BadCell, Fault};
use crate::machine::instruction_sets;
use crate::passes::{Fill, Pass};
use crate::rules::{Bands, Method, Quantiles};
use crate::solve::solve;
use crate::source::Memory;
use crate::*;

const TOLERANCES: [f64; 4] = [0.0, 0.01, 0.5, f64::INFINITY];

fn method(tolerance: f64, share: Share) -> Method {
    Method::new(Rule::Bands(Bands::new(tolerance).unwrap()), share)
}

fn run(rows: &Rows<'_>, budget: Budget, method: &Method, machine: Machine) -> (Vec<u64>, Outcome) {
    let mut out = vec![f64::NAN; rows.len];
    let reader = Reader { machine, ..Reader::default() };
    let outputs = Outputs { allocation: Some(&mut out), ..Outputs::default() };
    let solution = instances::one::Instance { parts: &[*rows], method, reader }
        .allocate(budget, outputs)
        .unwrap();
    (out.into_iter().map(f64::to_bits).collect(), Outcome::of(&solution))
}

/// Reads like a dataset: in batches, last first, with no sample and little room.
struct Cramped<'a> {
    rows: Rows<'a>,
    room: usize,
    passes: usize,
    reader: Reader,
}

impl Source for Cramped<'_> {
    fn run<P: Pass>(&mut self, pass: &P) -> Result<P::Summary> {
        self.passes += 1;
        let mut summary = P::Summary::default();
        for batch in self.rows.chunks(7001).collect::<Vec<_>>().into_iter().rev() {
            pass.merge(&mut summary, self.reader().run(pass, &[batch], None)?);
        }
        Ok(summary)
    }

    fn sample(&mut self) -> Option<Sample> {
        None
    }

    fn room(&self) -> usize {
        self.room
    }

    fn reader(&self) -> Reader {
        self.reader
    }

    fn rescope(&mut self, scope: crate::rows::Scope) {
        self.reader.scope = scope;
    }

    fn is_slow(&self) -> bool {
        true
    }
}

#[test]
fn every_instruction_set_matches_the_naive_solver_at_every_tail_length() {
    let mut random = Random(5);
    for len in 0..=600 {
        let instance = Instance::new(["uniform", "signed", "ties"][len % 3], len, &mut random);
        let bands = Bands::new(random.among(&TOLERANCES)).unwrap();
        let method = Method::new(Rule::Bands(bands), Share::Level);
        let budget = Budget::Fraction(random.between(0.0, 1.05));
        let (expected, outcome) = run(&instance.rows(), budget, &method, Machine::default());
        for (&bits, naive) in expected.iter().zip(instance.naive(outcome.budget, bands)) {
            assert!((f64::from_bits(bits) - naive).abs() < 1e-8, "{len} rows");
        }
        for (name, instructions) in instruction_sets() {
            let found =
                run(&instance.rows(), budget, &method, Machine { instructions, threads: 1 });
            assert_eq!(found, (expected.clone(), outcome.clone()), "{name}, {len} rows");
            let (reader, mut out) = (
                Reader { machine: Machine { instructions, threads: 1 }, ..Reader::default() },
                vec![0.0; len],
            );
            let in_passes = solve(
                &mut Memory::new(&[instance.rows()], Some(&mut out), reader),
                budget,
                &method,
            )
            .unwrap();
            assert_eq!(
                (out.iter().map(|z| z.to_bits()).collect(), Outcome::of(&in_passes)),
                found,
                "{name}, {len} rows"
            );
        }
    }
}

#[test]
fn samples_threads_and_cramped_passes_agree_to_the_bit() {
    let mut random = Random(6);
    for pattern in PATTERNS {
        for (len, rounds) in [(5, 300), (60, 100), (2_048, 40), (3_000, 60), (140_000, 8)] {
            for round in 0..rounds {
                let instance = Instance::new(pattern, len, &mut random);
                let share = if round % 5 == 4 { Share::Proportional } else { Share::Level };
                let count = 1 + random.below([3, 50, 5_000][round % 3]) as u64;
                let rule = match random.below(8) {
                    0 => Rule::Quantiles(Quantiles::Groups(count)),
                    1 => Rule::Quantiles(Quantiles::Size(count)),
                    2 => Rule::Tagged,
                    3 => Method::smooth(random.among(&[1e-12, 0.01, 0.5, 1e6])).unwrap().rule,
                    _ => Rule::Bands(Bands::new(TOLERANCES[round % 4]).unwrap()),
                };
                let method = Method {
                    whole_units: round % 7 == 6
                        && instance.cap.iter().all(|&cap| cap <= rows::COUNTABLE),
                    ..Method::new(rule, share)
                };
                let hashes: Vec<_> = (0..len).map(|_| random.bits()).collect();
                let groups: Vec<_> =
                    (0..len).map(|_| random.below(count as usize) as f64).collect();
                let grouped = instance.rows().with_tags(Tags::Groups, Column::of(&groups));
                let rows = if rule == Rule::Tagged { grouped } else { instance.rows() };
                let rows = if method.whole_units { in_whole_units(rows, &hashes) } else { rows };
                let fraction = random.between(0.0, 1.0);
                let budget = Budget::Fraction(random.among(&[
                    fraction,
                    fraction,
                    fraction.powi(40),
                    0.0,
                    0.5,
                    1.0,
                ]));
                let (expected, outcome) =
                    run(&rows, budget, &method, Machine { threads: 3, ..Machine::default() });
                assert!(outcome.spent <= outcome.budget && outcome.value <= outcome.optimum);

                let mut cramped = Cramped {
                    rows,
                    room: random.below(len / 4 + 1),
                    passes: 0,
                    reader: Reader::default(),
                };
                let solution = solve(&mut cramped, budget, &method).unwrap();
                let mut out = vec![0.0; len];
                let ledger = Reader::default()
                    .with_scope(solution.cut.scope())
                    .run(&Fill(solution.cut.clone()), &[rows], Some(&mut out))
                    .unwrap();
                let case = format!("{pattern}, {len} rows, round {round}, {rule:?}");
                assert_eq!(Outcome::of(&solution), outcome, "{case}");
                assert_eq!(ledger.end, solution.ledger.end, "{case}");
                assert!(out.iter().map(|z| z.to_bits()).eq(expected), "{case}");
                assert!(cramped.passes <= 40, "{case}: {} passes", cramped.passes);
                let grouping = rule.grouping(&mut Memory::new(&[rows], None, Reader::default()));
                assert_eq!(rule.grouping(&mut cramped), grouping, "{case}");
            }
        }
    }
}

#[test]
fn ordinary_data_takes_two_passes() {
    for pattern in ["uniform", "signed", "sorted"] {
        let instance = Instance::new(pattern, 200_000, &mut Random(7));
        let mut cramped =
            Cramped { rows: instance.rows(), room: 4_000, passes: 0, reader: Reader::default() };
        solve(&mut cramped, Budget::Fraction(0.3), &method(0.01, Share::Level)).unwrap();
        assert_eq!(cramped.passes, 2, "{pattern}");
    }
}

#[test]
fn the_first_bad_cell_is_reported_whichever_thread_meets_it() {
    let mut instance = Instance::new("uniform", 600_000, &mut Random(8));
    instance.cap[262_143] = -1.0;
    instance.value[262_144..].fill(f64::NAN);
    let reader =
        Reader { machine: Machine { threads: 4, ..Machine::default() }, ..Reader::default() };
    let error = solve(
        &mut Memory::new(&[instance.rows()], None, reader),
        Budget::Amount(1.0),
        &method(0.01, Share::Level),
    );
    let expected = BadCell::number("cap", 262_143, -1.0, Fault::NegativeCap);
    assert_eq!(error.unwrap_err(), expected.into());
}
