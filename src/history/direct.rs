//! The paper's Algorithm 1: every step stays in the near field.

use super::method::{Context, Holder, Holding, Method, Pace, Targets};
use super::plan::Sum;
use super::timeline::Timeline;
use crate::checkpoint::codec::Writer;
use crate::error::Result;
use crate::scheme::Layout;

#[derive(Clone)]
pub(super) struct Direct(pub Pace);

/// The oldest step to keep. Rows past the kernel's support are dropped in batches, to move few.
pub(super) fn drop_stale(cx: &Context, first: u64) -> u64 {
    let needed = cx.first_in_support(first);
    if 4 * (needed - first) >= cx.timeline.steps() - needed { needed } else { first }
}

impl Holder for Direct {
    fn method(&self) -> Method {
        Method::Direct
    }

    fn pace(&self) -> Pace {
        self.0
    }

    fn raw_steps(&self) -> usize {
        self.0.leaf
    }

    fn upkeep(&mut self, cx: &mut Context) -> Result<u64> {
        Ok(drop_stale(cx, cx.first_raw))
    }

    fn field(&mut self, cx: &mut Context, _: Targets, _: &mut Sum) -> Result<u64> {
        Ok(cx.first_in_support(cx.first_raw))
    }

    fn holdings(&self, _: &Timeline, _: Layout) -> Vec<Holding> {
        Vec::new()
    }

    fn save(&self, _: &Timeline, _: &mut Writer) {}

    fn bytes(&self) -> usize {
        0
    }

    fn duplicate(&self) -> Box<dyn Holder> {
        Box::new(self.clone())
    }
}
