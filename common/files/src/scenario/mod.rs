//! Scenarios: named lists of changes to a base case.

mod apply;
mod cells;
mod columns;
mod fault;
mod names;
mod outages;
mod table;
mod workbook;

pub(crate) use names::Names;
pub use outages::{branch_outages, crossed};
pub use table::{TableEntry, TableError, read_table};

use serde::{Deserialize, Serialize, Serializer};
use std::fmt::{self, Display, Formatter};

/// The most scenarios in one batch.
pub const MAX_SCENARIOS: usize = 1_000_000;

/// A result holds its scenario in this form.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Scenario {
    pub name: String,
    /// Made in this order.
    pub changes: Vec<Change>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Change {
    #[serde(rename = "change")]
    pub kind: ChangeKind,
    pub target: Target,
    /// In the unit that the kind's name gives. An outage has none.
    #[serde(serialize_with = "finite")]
    pub value: Option<f64>,
}

/// JSON has no infinity, and a limit this large is none either.
fn finite<S: Serializer>(value: &Option<f64>, serializer: S) -> Result<S::Ok, S::Error> {
    value.map(|value| value.clamp(-1e300, 1e300)).serialize(serializer)
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum ChangeKind {
    LoadScale,
    PdMw,
    QdMvar,
    Outage,
    VmMinPu,
    VmMaxPu,
    PgMinMw,
    PgMaxMw,
    QgMinMvar,
    QgMaxMvar,
    RatingMva,
    RatingScale,
    ShuntOutage,
    /// At the ratio given, or else at the case's.
    LockTap,
}

/// Buses and areas go by their numbers, generators and branches by their rows from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Target {
    All,
    Bus(u64),
    Area(u64),
    Generator(u64),
    Branch(u64),
}

/// Why a change cannot be made.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum ChangeError {
    #[error("{kind} applies to {}, not to {target}", kind.targets())]
    WrongTarget { kind: ChangeKind, target: Target },
    #[error("{0} needs a value")]
    NoValue(ChangeKind),
    #[error("an outage takes no value; put the number under `generator`, `branch` or `bus`")]
    OutageWithValue,
    #[error("{kind} must be {expected}, not {value:?}")]
    OutOfRange { kind: ChangeKind, expected: &'static str, value: f64 },
    #[error("the case has no {0}")]
    NoSuchTarget(Target),
    #[error("{0} is a line, and has no tap")]
    NoTap(Target),
}

impl ChangeKind {
    pub const ALL: [Self; 14] = [
        Self::LoadScale,
        Self::PdMw,
        Self::QdMvar,
        Self::Outage,
        Self::VmMinPu,
        Self::VmMaxPu,
        Self::PgMinMw,
        Self::PgMaxMw,
        Self::QgMinMvar,
        Self::QgMaxMvar,
        Self::RatingMva,
        Self::RatingScale,
        Self::ShuntOutage,
        Self::LockTap,
    ];

    /// As a table spells it.
    pub fn name(self) -> &'static str {
        match self {
            Self::LoadScale => "load_scale",
            Self::PdMw => "pd_mw",
            Self::QdMvar => "qd_mvar",
            Self::Outage => "outage",
            Self::VmMinPu => "vm_min_pu",
            Self::VmMaxPu => "vm_max_pu",
            Self::PgMinMw => "pg_min_mw",
            Self::PgMaxMw => "pg_max_mw",
            Self::QgMinMvar => "qg_min_mvar",
            Self::QgMaxMvar => "qg_max_mvar",
            Self::RatingMva => "rating_mva",
            Self::RatingScale => "rating_scale",
            Self::ShuntOutage => "shunt_outage",
            Self::LockTap => "lock_tap",
        }
    }

    /// Whether to make it twice differs from making it once.
    pub fn is_relative(self) -> bool {
        matches!(self, Self::LoadScale | Self::RatingScale)
    }

    fn targets(self) -> &'static str {
        match self {
            Self::LoadScale | Self::VmMinPu | Self::VmMaxPu => "a bus, an area or everything",
            Self::PdMw | Self::QdMvar | Self::ShuntOutage => "a bus",
            Self::Outage => "a generator or a branch",
            Self::PgMinMw | Self::PgMaxMw | Self::QgMinMvar | Self::QgMaxMvar => {
                "a generator or everything"
            }
            Self::RatingMva | Self::RatingScale | Self::LockTap => "a branch or everything",
        }
    }

    fn takes(self, target: Target) -> bool {
        use Target::{All, Area, Branch, Bus, Generator};
        match self {
            Self::LoadScale | Self::VmMinPu | Self::VmMaxPu => {
                matches!(target, All | Bus(_) | Area(_))
            }
            Self::PdMw | Self::QdMvar | Self::ShuntOutage => matches!(target, Bus(_)),
            Self::Outage => matches!(target, Generator(_) | Branch(_)),
            Self::PgMinMw | Self::PgMaxMw | Self::QgMinMvar | Self::QgMaxMvar => {
                matches!(target, All | Generator(_))
            }
            Self::RatingMva | Self::RatingScale | Self::LockTap => {
                matches!(target, All | Branch(_))
            }
        }
    }
}

impl Change {
    /// The checks that need no case.
    fn check(&self) -> Result<(), ChangeError> {
        let Self { kind, target, value } = *self;
        let value = match (kind, value) {
            (ChangeKind::Outage | ChangeKind::ShuntOutage, Some(_)) => {
                return Err(ChangeError::OutageWithValue);
            }
            _ if !kind.takes(target) => return Err(ChangeError::WrongTarget { kind, target }),
            (ChangeKind::Outage | ChangeKind::ShuntOutage | ChangeKind::LockTap, None) => {
                return Ok(());
            }
            (_, value) => value.ok_or(ChangeError::NoValue(kind))?,
        };
        let (is_in_range, expected) = match kind {
            ChangeKind::LoadScale => (value >= 0.0 && value.is_finite(), "a factor of 0 or more"),
            // A rating of 0 is no limit, the opposite of what scaling down means.
            ChangeKind::RatingScale => (value > 0.0 && value.is_finite(), "a factor above 0"),
            ChangeKind::RatingMva => (value >= 0.0, "0 or more"),
            ChangeKind::VmMinPu | ChangeKind::VmMaxPu => {
                ((0.0..=2.0).contains(&value), "from 0 to 2 p.u.")
            }
            ChangeKind::LockTap => ((0.5..=2.0).contains(&value), "a ratio from 0.5 to 2"),
            _ => (!value.is_nan(), "a number"),
        };
        is_in_range.then_some(()).ok_or(ChangeError::OutOfRange { kind, expected, value })
    }
}

impl Display for ChangeKind {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        f.write_str(self.name())
    }
}

impl Display for Target {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        match self {
            Self::All => write!(f, "everything"),
            Self::Bus(id) => write!(f, "bus {id}"),
            Self::Area(id) => write!(f, "area {id}"),
            Self::Generator(row) => write!(f, "generator {row}"),
            Self::Branch(row) => write!(f, "branch {row}"),
        }
    }
}

#[cfg(test)]
mod tests;
