//! Only a source may say that the rows changed. The solver reports what it cannot explain as its own.

use super::patterns::{Instance, Random};
use crate::passes::Pass;
use crate::rules::{Method, Quantiles};
use crate::solve::solve;
use crate::*;

/// Shows its rows to the first pass only. After that it has none, and may or may not say so.
struct Vanishing<'a> {
    rows: Option<Rows<'a>>,
    admits_it: bool,
}

impl Source for Vanishing<'_> {
    fn run<P: Pass>(&mut self, pass: &P) -> Result<P::Summary> {
        match self.rows.take() {
            None if self.admits_it => Err(Error::Changed),
            rows => self.reader().run(pass, rows.as_slice(), None),
        }
    }

    fn sample(&mut self) -> Option<Sample> {
        None
    }

    fn room(&self) -> usize {
        1_000
    }

    fn reader(&self) -> Reader {
        Reader::default()
    }

    fn rescope(&mut self, _: crate::rows::Scope) {}

    fn is_slow(&self) -> bool {
        true
    }
}

#[test]
fn a_source_that_misbehaves_breaks_an_invariant_unless_it_says_so() {
    let instance = Instance::new("uniform", 100, &mut Random(9));
    let rows = Some(instance.rows().with_tags(Tags::Groups, Column::of(&instance.value)));
    let errors = |admits_it| {
        let source = || Vanishing { rows, admits_it };
        let method = Method::new(Rule::Tagged, Share::Level);
        [
            solve(&mut source(), Budget::Fraction(0.5), &method).unwrap_err(),
            Rule::Quantiles(Quantiles::Groups(4)).grouping(&mut source()).unwrap_err(),
        ]
    };
    assert_eq!(errors(true), [Error::Changed, Error::Changed]);
    let [price, quantiles] = errors(false);
    assert_eq!(quantiles, Error::Invariant("a quantile lost or gained rows"));
    assert_eq!(
        price.to_string(),
        "evenfill met an internal error (a boundary has no price): please report it"
    );
}
