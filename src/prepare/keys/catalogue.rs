//! Keys that are known by their text: those of a plan, or of the caller's ratios.

use std::sync::OnceLock;

use arrow_schema::DataType;
use hashbrown::HashMap;

use super::coder::KeyCoder;
use super::columns::{Keys, Texts};
use super::text::{Form, loosen};
use crate::error::Result;

const UNKNOWN: i64 = -1;

/// A row is looked for in ever looser forms, and is found in the first that just one key fits.
pub struct Catalogue {
    texts: Texts,
    /// By form, made when first needed.
    places: [OnceLock<HashMap<Vec<u8>, i64>>; 3],
}

impl Catalogue {
    pub fn new(texts: Texts) -> Self {
        Self { texts, places: Default::default() }
    }

    pub fn len(&self) -> usize {
        self.texts.iter().map(Vec::len).min().unwrap_or(0)
    }

    /// Writes each row's place among the keys, or -1.
    pub fn find(&self, keys: &Keys, places: &mut [i64]) -> Result<()> {
        let firsts = KeyCoder::default().code(keys, places)?;
        let leaves = keys.fields();
        let mut found = vec![UNKNOWN; firsts.len()];
        let mut forms = [Form::Exact, Form::Plain, Form::ByValue, Form::AsPython];
        // Only for a plan that stored whole seconds may a time of day lose its fraction.
        if leaves.iter().any(|leaf| matches!(leaf.kind(), DataType::Time64(_))) {
            forms[1..].rotate_left(1);
        }
        for form in forms {
            let (open, rows): (Vec<_>, Vec<_>) =
                found.iter_mut().zip(&firsts).filter(|(place, _)| **place == UNKNOWN).unzip();
            if rows.is_empty() {
                break;
            }
            let texts = keys.texts(&rows, form)?;
            // Text has no value but its spelling, except for the truths that a CSV file holds.
            let spelled: Texts =
                (leaves.iter().filter(|leaf| form > Form::Plain && leaf.is_text()))
                    .map(|leaf| leaf.texts(&rows, Form::Plain))
                    .collect::<Result<_>>()?;
            let known = self.places_in(form);
            for (row, place) in open.into_iter().enumerate() {
                let mut spellings = spelled.iter().filter_map(|column| column[row].as_deref());
                if !spellings.any(|text| text.contains('.') && text.parse::<f64>().is_ok()) {
                    *place = known.get(&joined(&texts, row, Form::Exact)).map_or(UNKNOWN, |&x| x);
                }
            }
        }
        for place in places {
            *place = found[*place as usize];
        }
        Ok(())
    }

    fn places_in(&self, form: Form) -> &HashMap<Vec<u8>, i64> {
        self.places[(form as usize).min(2)].get_or_init(|| {
            let mut places = HashMap::new();
            for row in 0..self.len() {
                let entry = places.entry(joined(&self.texts, row, form));
                let entry =
                    if form == Form::Exact { entry } else { entry.and_modify(|x| *x = UNKNOWN) };
                entry.or_insert(row as i64);
            }
            places
        })
    }
}

/// A row's texts in `form`, each closed by a byte that no text holds.
fn joined(texts: &Texts, row: usize, form: Form) -> Vec<u8> {
    let mut all = Vec::new();
    for column in texts {
        let mut text = column[row].clone().unwrap_or_default();
        loosen(&mut text, form);
        all.extend(text.bytes().chain([0xfe + u8::from(column[row].is_some())]));
    }
    all
}
