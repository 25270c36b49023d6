//! A problem as its tasks share it.

use crate::lifted::{CliqueCap, Lifting, Topology};
use crate::sync::lock;
use crate::wire;
use ropf_grid::problem::Problem;
use sha2::{Digest, Sha256};
use std::any::Any;
use std::sync::{Arc, Mutex, OnceLock};

/// SHA-256 of a problem's encoding.
pub type ProblemHash = [u8; 32];

/// A problem, with what is worked out from it once and shared by all its tasks.
#[derive(Debug)]
pub struct Instance {
    shared: Arc<Shared>,
    clique_cap: CliqueCap,
}

#[derive(Debug)]
struct Shared {
    problem: Problem,
    hash: OnceLock<ProblemHash>,
    /// Of the buses, with narrow cliques, and with wide ones.
    topologies: [OnceLock<Topology>; 3],
    /// With narrow cliques, and with wide ones.
    kept: [Mutex<Option<Arc<dyn Any + Send + Sync>>>; 2],
}

impl Instance {
    pub fn new(problem: Problem) -> Self {
        let (topologies, kept) = Default::default();
        let shared = Shared { problem, hash: OnceLock::new(), topologies, kept };
        Self { shared: Arc::new(shared), clique_cap: CliqueCap::Wide }
    }

    /// The same problem, whose pairs may then be other ones.
    pub fn with_clique_cap(&self, clique_cap: CliqueCap) -> Self {
        Self { shared: self.shared.clone(), clique_cap }
    }

    pub fn clique_cap(&self) -> CliqueCap {
        self.clique_cap
    }

    pub fn problem(&self) -> &Problem {
        &self.shared.problem
    }

    pub fn topology(&self, lifting: Lifting) -> &Topology {
        let [buses, narrow, wide] = &self.shared.topologies;
        let cell = match (lifting, self.clique_cap) {
            (Lifting::Buses, _) => buses,
            (Lifting::Chordal, CliqueCap::Narrow) => narrow,
            (Lifting::Chordal, CliqueCap::Wide) => wide,
        };
        cell.get_or_init(|| Topology::new(self.problem(), lifting, self.clique_cap))
    }

    /// What an earlier task left here for `key`, or else a new one in place of whatever it left.
    /// Other tasks wait while that is made.
    pub fn kept<K, T>(&self, key: &K, make: impl FnOnce() -> T) -> Arc<(K, T)>
    where
        K: Clone + PartialEq,
        (K, T): Any + Send + Sync,
    {
        let mut slot = lock(&self.shared.kept[usize::from(self.clique_cap == CliqueCap::Wide)]);
        let old = slot.take().and_then(|old| old.downcast::<(K, T)>().ok());
        let kept =
            old.filter(|old| old.0 == *key).unwrap_or_else(|| Arc::new((key.clone(), make())));
        *slot = Some(kept.clone());
        kept
    }

    /// Drops what is kept, unless a task is making it.
    pub fn forget(&self) {
        self.shared.kept.iter().flat_map(Mutex::try_lock).for_each(|mut slot| *slot = None);
    }

    /// The problem as it travels to a worker.
    pub fn encode(&self) -> Vec<u8> {
        wire::encode(self.problem())
    }

    /// What release 0.1.0 stored in place of [`Self::hash`], if it could state this problem.
    pub fn first_release_hash(&self) -> Option<ProblemHash> {
        let Problem { network, controls, penalties, security, .. } = self.problem();
        (*penalties == Default::default() && security.is_none())
            .then(|| Sha256::digest(wire::encode(&(network, controls))).into())
    }

    pub fn hash(&self) -> ProblemHash {
        *self.shared.hash.get_or_init(|| Sha256::digest(self.encode()).into())
    }
}
