//! Rules give each row a group ratio.

mod bands;

pub use bands::Bands;
pub(crate) use bands::Centres;
