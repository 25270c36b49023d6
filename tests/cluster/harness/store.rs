//! The two stores, for tests that hold of both.

use super::Nats;
use tempfile::TempDir;

/// Short, so that tests wait little, yet long enough for a holder on a loaded machine.
const TAKEOVER_SECONDS: &str = "5";

pub enum Store {
    Sqlite(TempDir),
    Nats(Nats),
}

impl Store {
    pub fn sqlite() -> Self {
        Self::Sqlite(TempDir::new().unwrap())
    }

    pub fn nats() -> Self {
        Self::Nats(Nats::start())
    }

    pub fn server(&self) -> &Nats {
        let Self::Nats(nats) = self else { panic!("SQLite has no server") };
        nats
    }

    /// The options of `ropf serve` that name it.
    pub fn args(&self) -> Vec<String> {
        match self {
            Self::Sqlite(folder) => vec!["--data-dir".into(), folder.path().display().to_string()],
            Self::Nats(nats) => nats_args(&nats.url()),
        }
    }
}

pub fn nats_args(urls: &str) -> Vec<String> {
    ["--nats", urls, "--takeover-after", TAKEOVER_SECONDS].map(String::from).into()
}

/// Makes a test on each store of every named function that takes a [`Store`].
macro_rules! on_both_stores {
    ($($test:ident),+ $(,)?) => {
        mod sqlite {
            $(#[test] fn $test() { super::$test($crate::harness::Store::sqlite()) })+
        }
        mod nats {
            $(#[test] fn $test() { super::$test($crate::harness::Store::nats()) })+
        }
    };
}
pub(crate) use on_both_stores;
