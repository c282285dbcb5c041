//! The panels that no thread has taken yet. Threads wake late and run at different speeds, so equal
//! shares would leave some idle. A panel's numbers do not depend on who takes it.

use std::sync::Mutex;

use super::exchange::Ports;
use super::store::{LANES, Panel};

/// A thread that keeps to one end meets much the same panels in each step.
#[derive(Clone, Copy)]
pub(super) enum End {
    Front,
    Back,
}

/// Neighbouring panels, and their stretch of the host's arrays.
type Lot<'a, 'b> = (&'a mut [Panel], Ports<'b>);

pub(super) struct Pile<'a, 'b> {
    rest: Mutex<Lot<'a, 'b>>,
    threads: usize,
}

impl<'a, 'b> Pile<'a, 'b> {
    pub fn new(panels: &'a mut [Panel], ports: Ports<'b>, threads: usize) -> Self {
        Self { rest: Mutex::new((panels, ports)), threads }
    }

    /// Lots shrink with the pile, so that all threads finish together.
    pub fn take(&self, end: End) -> Option<Lot<'a, 'b>> {
        let mut rest = self.rest.lock().expect("nothing panics under the lock");
        let (panels, mut ports) = std::mem::take(&mut *rest);
        let (doubles, count) =
            (LANES * panels.first()?.block_size, panels.len().div_ceil(2 * self.threads));
        let cut = match end {
            End::Front => count,
            End::Back => panels.len() - count,
        };
        let (front, back) = panels.split_at_mut(cut);
        let back = (back, ports.split_off(cut * doubles));
        let taken;
        (taken, *rest) = match end {
            End::Front => ((front, ports), back),
            End::Back => (back, (front, ports)),
        };
        Some(taken)
    }
}
