//! Numbers distinct names from 0, in the order in which they first appear.

use std::hash::BuildHasher;

use hashbrown::{DefaultHashBuilder, HashTable};

/// Names up to this long are compared without leaving the hash table.
const SHORT: usize = 16;

#[derive(Clone, Copy)]
struct Slot {
    head: [u64; 2],
    len: usize,
    code: usize,
}

#[derive(Default)]
pub struct Dictionary {
    bytes: Vec<u8>,
    /// Where each name ends in `bytes`.
    ends: Vec<usize>,
    slots: HashTable<Slot>,
    hasher: DefaultHashBuilder,
    /// One more than the code of each small integer, or 0: far smaller than its slot.
    small: Vec<u32>,
    nothing: [Option<usize>; 2],
}

fn name_in<'a>(bytes: &'a [u8], ends: &[usize], code: usize) -> &'a [u8] {
    &bytes[code.checked_sub(1).map_or(0, |before| ends[before])..ends[code]]
}

/// Words that, with the length, tell short names apart. Reads overlap, to spare a loop.
#[inline(always)]
fn head(name: &[u8]) -> [u64; 2] {
    if let Some((first, last)) = name.first_chunk::<8>().zip(name.last_chunk()) {
        [*first, *last].map(u64::from_le_bytes)
    } else if let Some((first, last)) = name.first_chunk().zip(name.last_chunk()) {
        [*first, *last].map(|word| u32::from_le_bytes(word).into())
    } else {
        [name.iter().fold(0, |word, &byte| word << 8 | u64::from(byte)), 0]
    }
}

impl Dictionary {
    /// The number of `name`, which is added if it is new.
    #[inline(always)]
    pub fn code(&mut self, name: &[u8]) -> usize {
        let Self { bytes, ends, slots, hasher, .. } = self;
        let hash = |name: &[u8]| {
            if name.len() <= SHORT { hasher.hash_one(head(name)) } else { hasher.hash_one(name) }
        };
        let new = Slot { head: head(name), len: name.len(), code: ends.len() };
        let same = |slot: &Slot| {
            (slot.head, slot.len) == (new.head, new.len)
                && (new.len <= SHORT || name_in(bytes, ends, slot.code) == name)
        };
        if let Some(slot) = slots.find(hash(name), same) {
            return slot.code;
        }
        bytes.extend_from_slice(name);
        ends.push(bytes.len());
        slots.insert_unique(hash(name), new, |slot| hash(name_in(bytes, ends, slot.code)));
        new.code
    }

    /// The number of null, or else of NaN.
    #[cold]
    pub fn code_of_nothing(&mut self, is_null: bool) -> usize {
        let ends = &mut self.ends;
        *self.nothing[usize::from(is_null)].get_or_insert_with(|| {
            ends.push(self.bytes.len());
            ends.len() - 1
        })
    }

    /// The number of an integer's bytes.
    #[inline(always)]
    pub fn code_of_integer(&mut self, integer: i128) -> usize {
        let place = usize::try_from(integer).unwrap_or(usize::MAX);
        match self.small.get(place) {
            Some(&known) if known > 0 => known as usize - 1,
            _ => self.learn_integer(integer, place),
        }
    }

    #[inline(never)]
    fn learn_integer(&mut self, integer: i128, place: usize) -> usize {
        let code = self.code(&integer.to_le_bytes());
        if place < 1024 + 8 * self.ends.len()
            && let Ok(known) = u32::try_from(code + 1)
        {
            self.small.resize(self.small.len().max(place + 1), 0);
            self.small[place] = known;
        }
        code
    }

    pub fn len(&self) -> usize {
        self.ends.len()
    }

    pub fn name(&self, code: usize) -> &[u8] {
        name_in(&self.bytes, &self.ends, code)
    }
}
