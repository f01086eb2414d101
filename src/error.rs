//! What can go wrong, as a kind and a place.

pub type Result<T> = std::result::Result<T, Error>;

/// Why an instance was not solved.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum Error {
    #[error("{} at row {}: {}", .0.what(), .0.row, .0.fault.remedy())]
    Cell(BadCell),
    /// An argument is out of range; the text names it and the remedy.
    #[error("{0}")]
    Argument(String),
    /// No allocation meets all that was asked; the text gives the nearest that can be had.
    #[error("{0}")]
    Infeasible(String),
    /// A source found that two passes saw different rows.
    #[error("the input changed while it was being read; run again once nothing is writing to it")]
    Changed,
    /// The solver met a state that no input should lead to; the text says which.
    #[error("evenfill met an internal error ({0}): please report it")]
    Invariant(&'static str),
    /// The source could not be read. It holds the details itself.
    #[error("the input could not be read")]
    Source,
}

/// The first cell of an input that breaks a rule.
#[derive(Clone, Debug, PartialEq)]
pub struct BadCell {
    /// The part that the cell's column plays, such as `cost`.
    pub column: String,
    /// Counted from 0.
    pub row: u64,
    /// What the cell holds, as it appears in a message.
    pub content: String,
    pub fault: Fault,
}

/// A rule about single cells.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    /// Null or NaN.
    Missing,
    /// Infinite, or so large that a product could overflow.
    TooLarge,
    NegativeCap,
    /// A minimum below 0, or above the cap.
    Minimum,
    /// A minimum with no whole number between it and the cap.
    NoWholeNumber,
    /// A weight below 0, or too small to divide by.
    Weight,
    /// An infinite cap on a row that would get all of it.
    Endless,
    /// An infinite cap where the demand is needed.
    EndlessDemand,
    /// An infinite cap on an option of a choice.
    EndlessOption,
    /// A cap under which a row would get more whole units than floats can count.
    Uncountable,
    NullChoice,
    /// A minimum that, with the others of its choice, is more than the choice has.
    Overfull,
    /// A cap of 0 on every option of a choice that must be made.
    NoOption,
    /// Equal options, of which whole units must pick one, with nothing to tell them apart.
    Twins,
    /// A cost of zero or less, where rows are not ranked.
    NotPositive,
    /// An attribute that is null, NaN or too large for its cell to be numbered.
    Attribute,
    /// A row further from every representative than the radius; the content is the distance.
    Uncovered,
    /// A budget that is negative or not finite.
    Budget,
    /// A budget that differs from the one on its instance's first row.
    Varies,
    /// A previous group ratio below zero.
    Previous,
    /// Text where a file should have a number.
    Text,
    /// A label that the caller's ratios lack.
    NoRatio,
    /// A label whose given ratio is not a number, 0 or more.
    BadRatio,
    NotInPlan,
    NullKey,
    /// A key that an earlier row of the instance has.
    Duplicate,
    /// A limit's key, beyond the most that there may be.
    OneKeyTooMany,
    /// A limit's bound that differs from the one on another row of its key.
    BoundVaries,
    /// A limit's key that a plan lacks.
    NoPrice,
}

impl Fault {
    pub fn remedy(self) -> &'static str {
        match self {
            Self::Missing => "fill it in, or leave such rows out with on_missing=\"skip\"",
            Self::TooLarge => {
                "numbers must be finite and at most 1e150 in size, so correct or rescale it"
            }
            Self::NegativeCap => "a cap must be 0 or more, so use 0 for a row that gets nothing",
            Self::Minimum => "a minimum must be from 0 up to its row's cap, so correct one of them",
            Self::NoWholeNumber => "no whole number lies between it and the cap, so widen them",
            Self::Weight => {
                "a weight must be 0, or from 1e-150 up, so use 0 for a row that is not to share"
            }
            Self::Endless => "the row would get all of it, so give it a finite cap",
            Self::EndlessDemand => {
                "the demand is then infinite and has no parts, so give a finite cap, or else a \
                 budget as an amount and no groups of equal demand"
            }
            Self::EndlessOption => "an option is taken as a part of its cap, so give a finite one",
            Self::Uncountable => "whole units end at 2^53, so count in larger units",
            Self::NullChoice => "name the row's choice, with a key of its own if it stands alone",
            Self::Overfull => {
                "the minimums of its choice come to more than one whole option, so lower them"
            }
            Self::NoOption => "its choice must be made, so give one of its options a cap",
            Self::Twins => "whole units must pick one, so tell them apart with key=\"offer\"",
            Self::NotPositive => {
                "water-filling needs costs above 0, so drop the row or use allocate"
            }
            Self::Attribute => {
                "it must be a finite number that the radius can divide, so correct it or drop the row"
            }
            Self::Budget => "a budget must be a finite number, 0 or more",
            Self::Previous => "give what the last run wrote, with NaN for a new row",
            Self::OneKeyTooMany => "use coarser keys, or by=, if they share no limit or budget",
            Self::BoundVaries => {
                "give all rows of one key, or of a limit with none, the same bound"
            }
            Self::NoPrice => "fit it again on rows that include that key",
            Self::Varies => {
                "that differs from the instance's first row, so give all its rows one budget"
            }
            Self::Uncovered => "that is beyond the radius, so widen it or add a representative",
            Self::Text => "put a number there, written like 1234.5",
            Self::NoRatio => "add one, or leave ratio out",
            Self::BadRatio => "give a number, 0 or more",
            Self::NotInPlan => "fit it again on rows that include that group",
            Self::NullKey | Self::Duplicate => {
                "give each row a key of its own, from several columns if need be"
            }
        }
    }
}

impl BadCell {
    /// For a column of numbers, in which null counts as NaN.
    pub fn number(column: &str, row: u64, number: f64, fault: Fault) -> Self {
        let content = if number.is_nan() { "null or NaN".into() } else { format!("{number:?}") };
        Self { column: column.into(), row, content, fault }
    }

    /// What is wrong, but not where.
    pub fn what(&self) -> String {
        let Self { column, content, fault, .. } = self;
        match fault {
            Fault::Uncovered => format!("{column} are {content} from the nearest representative"),
            Fault::NoRatio => format!("ratio has no entry for the label {content}"),
            Fault::BadRatio => format!("ratio has a bad entry for the label {content}"),
            Fault::NotInPlan => format!("the plan has no group for {content}"),
            Fault::OneKeyTooMany => {
                format!("limits take up to 1,000 keys, and {content} is one more")
            }
            Fault::BoundVaries => format!("{column} is {content}, unlike on an earlier row,"),
            Fault::NoPrice => format!("the plan has no price for the key {content}"),
            Fault::NullKey => "the key is null".into(),
            Fault::NullChoice => "the key of the choice is null".into(),
            Fault::Twins => "an option has the same value and cost as another of its choice".into(),
            Fault::Duplicate => format!("the key {content} is a duplicate: it is there again"),
            _ => format!("{column} is {content}"),
        }
    }
}

impl From<BadCell> for Error {
    fn from(cell: BadCell) -> Self {
        Self::Cell(cell)
    }
}
