//! A TCP relay that can fall silent, as a network does when it is cut.

use super::{fresh_address, runtime};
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
        let (runtime, target) = (runtime(), target.to_owned());
        let listener = runtime.block_on(TcpListener::bind(fresh_address())).unwrap();
        let address = listener.local_addr().unwrap().to_string();
        let is_cut = watch::Sender::new(false);
        let state = is_cut.subscribe();
        runtime.spawn(async move {
            while let Ok((near, _)) = listener.accept().await {
                tokio::spawn(relay(near, target.clone(), state.clone()));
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

async fn relay(mut near: TcpStream, target: String, mut is_cut: watch::Receiver<bool>) {
    let Ok(mut far) = TcpStream::connect(target).await else { return };
    let _ = (near.set_nodelay(true), far.set_nodelay(true));
    let mut copying = std::pin::pin!(tokio::io::copy_bidirectional(&mut near, &mut far));
    while is_cut.wait_for(|&is_cut| !is_cut).await.is_ok() {
        tokio::select! {
            biased;
            _ = is_cut.wait_for(|&is_cut| is_cut) => {}
            _ = &mut copying => return,
        }
    }
}
