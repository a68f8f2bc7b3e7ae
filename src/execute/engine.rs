//! What commands use of their device while they execute.

use super::{HazardWatch, HostWatch, Reach};
use crate::call::DeviceTerms;
use crate::lock::Lock;
use crate::memory::Shadows;
use crate::os;
use crate::report::Audience;
use mofette_format::Surface;
use mofette_parallel::{Pool, SimdPath};
use mofette_profile::settings::Settings;
use mofette_raster::Renderer;
use std::sync::Arc;

pub struct Engine {
    pub terms: DeviceTerms,
    pub reach: Reach,
    pub hazards: Option<Arc<HazardWatch>>,
    pub host: Option<Arc<HostWatch>>,
    pub(super) audience: Arc<Audience>,
    pub(super) pool: Arc<Pool>,
    pub(super) simd: SimdPath,
    pub(super) step_budget: u64,
    /// The byte for discarded contents.
    pub(super) poison: Option<u8>,
    pub(super) shadows: Option<Arc<Shadows>>,
    pub(super) lists_commands: bool,
    /// They keep their scratch memory.
    idle_renderers: Lock<Vec<Renderer>>,
}

impl Engine {
    pub fn new(
        terms: DeviceTerms,
        audience: Arc<Audience>,
        settings: &Settings,
        shadows: Option<Arc<Shadows>>,
    ) -> Self {
        Self {
            hazards: HazardWatch::is_wanted(terms.checks).then(|| HazardWatch::new(terms.checks, &terms.queue_counts)),
            host: HostWatch::new(terms.checks, &terms.objects),
            terms,
            reach: Reach::default(),
            audience,
            pool: Arc::new(Pool::with_starter(settings.threads, |work| os::start_thread("worker", work))),
            simd: settings.simd,
            step_budget: settings.step_budget,
            poison: settings.poison,
            shadows,
            lists_commands: settings.lists_commands,
            idle_renderers: Lock::default(),
        }
    }

    /// In a forked child, which has none of the threads that dropping the pool would wait for.
    pub fn disown_workers(&self) {
        std::mem::forget(self.pool.clone());
    }

    pub(super) fn take_renderer(&self) -> Renderer {
        let idle = self.idle_renderers.lock().pop();
        idle.unwrap_or_else(|| Renderer::new(self.pool.clone(), self.simd))
    }

    pub(super) fn return_renderer(&self, mut renderer: Renderer) {
        renderer.end();
        self.idle_renderers.lock().push(renderer);
    }

    /// Fills a surface whose contents are discarded with poison, if that mode is on.
    pub(super) fn discard(&self, surface: &Surface) {
        if let Some(byte) = self.poison {
            mofette_format::fill(Some(&self.pool), surface, &[byte; 16]);
        }
    }
}
