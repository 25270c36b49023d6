//! Admission: a task gets a slot at once or is refused.

use ropf_proto::worker::Refusal;
use tokio::sync::watch;

pub(super) struct Slots {
    pub total: usize,
    state: watch::Sender<State>,
}

#[derive(Default)]
struct State {
    taken: usize,
    is_closed: bool,
}

/// Held until a task's thread is free again, which may be well after its caller has gone.
pub(super) struct Slot(watch::Sender<State>);

impl Slots {
    pub fn new(total: usize) -> Self {
        Self { total, state: watch::Sender::default() }
    }

    pub fn take(&self) -> Result<Slot, Refusal> {
        let mut refusal = None;
        self.state.send_modify(|state| match state {
            State { is_closed: true, .. } => refusal = Some(Refusal::Draining),
            State { taken, .. } if *taken == self.total => refusal = Some(Refusal::Busy),
            State { taken, .. } => *taken += 1,
        });
        refusal.map_or_else(|| Ok(Slot(self.state.clone())), Err)
    }

    /// Refuses every task from now on.
    pub fn close(&self) {
        self.state.send_modify(|state| state.is_closed = true);
    }

    /// Waits until a task would not be refused as busy.
    pub async fn vacancy(&self) {
        self.wait(|state| state.taken < self.total || state.is_closed).await;
    }

    pub async fn all_free(&self) {
        self.wait(|state| state.taken == 0).await;
    }

    async fn wait(&self, condition: impl FnMut(&State) -> bool) {
        // The sender outlives the wait, so there is no error.
        let _ = self.state.subscribe().wait_for(condition).await;
    }
}

impl Drop for Slot {
    fn drop(&mut self) {
        self.0.send_modify(|state| state.taken -= 1);
    }
}
