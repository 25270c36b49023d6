//! A TCP relay that can be slow, or fall silent as a network does when it is cut.

use super::{fresh_address, runtime};
use std::time::Duration;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::tcp::{ReadHalf, WriteHalf};
use tokio::net::{TcpListener, TcpStream};
use tokio::runtime::Runtime;
use tokio::sync::watch;

pub struct Cable {
    /// `HOST:PORT`.
    pub address: String,
    is_cut: watch::Sender<bool>,
    _runtime: Runtime,
}

impl Cable {
    pub fn to(target: &str) -> Self {
        Self::with_delay(target, Duration::ZERO)
    }

    /// `delay` is for each way.
    pub fn with_delay(target: &str, delay: Duration) -> Self {
        let (runtime, target) = (runtime(), target.to_owned());
        let listener = runtime.block_on(TcpListener::bind(fresh_address())).unwrap();
        let address = listener.local_addr().unwrap().to_string();
        let is_cut = watch::Sender::new(false);
        let state = is_cut.subscribe();
        runtime.spawn(async move {
            while let Ok((near, _)) = listener.accept().await {
                tokio::spawn(relay(near, target.clone(), delay, state.clone()));
            }
        });
        Self { address, is_cut, _runtime: runtime }
    }

    pub fn cut(&self) {
        self.is_cut.send_replace(true);
    }

    /// What was sent meanwhile then arrives, late.
    pub fn mend(&self) {
        self.is_cut.send_replace(false);
    }
}

async fn relay(
    mut near: TcpStream,
    target: String,
    delay: Duration,
    is_cut: watch::Receiver<bool>,
) {
    let Ok(mut far) = TcpStream::connect(target).await else { return };
    let _ = (near.set_nodelay(true), far.set_nodelay(true));
    let ((from_near, to_near), (from_far, to_far)) = (near.split(), far.split());
    tokio::select! {
        _ = pass(from_near, to_far, delay, is_cut.clone()) => {}
        _ = pass(from_far, to_near, delay, is_cut) => {}
    }
}

async fn pass(
    mut from: ReadHalf<'_>,
    mut to: WriteHalf<'_>,
    delay: Duration,
    mut is_cut: watch::Receiver<bool>,
) -> Option<()> {
    let mut buffer = vec![0; 1 << 20];
    loop {
        let count = from.read(&mut buffer).await.ok()?;
        tokio::time::sleep(delay).await;
        is_cut.wait_for(|&is_cut| !is_cut).await.ok()?;
        (count > 0).then_some(())?;
        to.write_all(&buffer[..count]).await.ok()?;
    }
}
