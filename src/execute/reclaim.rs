//! The end of an object that submitted work may still reach.
//!
//! A shader can reach an object through an address or a table of descriptors without any recording knowing of it.
//! Destroying such an object ends its handle at once, but does not wait for that work. The object is *reclaimed* in the
//! order of execution instead: when no batch that was submitted before can run. So those batches find it whole and
//! later ones find it gone, whatever the timing.

use super::Provenance;
use crate::handle::{Key, Object, ObjectBase, downcast_ref};
use crate::objects::address_space::AddressSpace;
use crate::objects::buffer::Buffer;
use crate::objects::directory::Directory;
use crate::report::Reporter;
use std::collections::{HashMap, VecDeque};
use std::sync::Arc;

/// The two ways in which shaders reach objects.
#[derive(Clone, Default)]
pub struct Reach {
    pub addresses: Arc<AddressSpace>,
    pub directory: Arc<Directory>,
}

/// The objects that were destroyed ahead of submitted work.
#[derive(Default)]
pub(super) struct Withdrawn {
    /// Oldest first, each with the sequence number of the last batch before its destruction.
    unreclaimed: VecDeque<(u64, Arc<dyn Object>)>,
    /// The calls that destroyed them, until the application has observed all of that work.
    destroyers: HashMap<Key, Provenance>,
    destroyer_order: VecDeque<(u64, Key)>,
}

impl Reach {
    /// No work that runs from now on finds the object, and it lets go of its bytes.
    #[inline]
    pub fn reclaim(&self, object: &dyn Object) {
        object.base().mark_reclaimed();
        self.directory.remove(object.base());
        if let Some(buffer) = downcast_ref::<Buffer>(object) {
            self.addresses.remove(buffer);
        }
        object.on_reclaim();
    }
}

impl Withdrawn {
    pub fn add(&mut self, last_batch: u64, object: Arc<dyn Object>, destroyer: Provenance) {
        let key = object.base().key;
        self.destroyers.insert(key, destroyer);
        self.destroyer_order.push_back((last_batch, key));
        self.unreclaimed.push_back((last_batch, object));
    }

    pub fn has_unreclaimed(&self) -> bool {
        !self.unreclaimed.is_empty()
    }

    /// Reclaims what was destroyed before the batch of this sequence number was submitted.
    pub fn reclaim_before(&mut self, sequence: u64, reach: &Reach) {
        let count = self.unreclaimed.partition_point(|(last_batch, _)| *last_batch < sequence);
        self.unreclaimed.drain(..count).for_each(|(_, object)| reach.reclaim(&*object));
    }

    /// The call that destroyed an object which work has turned out to use. It is given once.
    pub fn take_destroyer(&mut self, key: Key) -> Option<Provenance> {
        self.destroyers.remove(&key)
    }

    pub fn has_destroyers(&self) -> bool {
        !self.destroyer_order.is_empty()
    }

    /// No batch before this sequence number is left to be observed.
    pub fn forget_before(&mut self, sequence: u64) {
        let count = self.destroyer_order.partition_point(|(last_batch, _)| *last_batch < sequence);
        for (_, key) in self.destroyer_order.drain(..count) {
            self.destroyers.remove(&key);
        }
    }
}

/// For the call that destroys the object. If only a shader uses it, execution checks this in that call's name.
pub fn check_unused(reporter: &Reporter, base: &ObjectBase, is_in_use: bool) {
    rules! { reporter, [], [base];
        report only "vkDestroyBuffer-buffer-00922 | vkDestroyBufferView-bufferView-00936
                     | vkDestroyCommandPool-commandPool-00041 | vkDestroyDescriptorPool-descriptorPool-00303
                     | vkDestroyEvent-event-01145 | vkDestroyFence-fence-01120 | vkDestroyFramebuffer-framebuffer-00892
                     | vkDestroyImage-image-01000 | vkDestroyImageView-imageView-01026
                     | vkDestroyPipeline-pipeline-00765 | vkDestroyQueryPool-queryPool-00793
                     | vkDestroyRenderPass-renderPass-00873 | vkDestroySampler-sampler-01082
                     | vkDestroySemaphore-semaphore-05149 | vkDestroySwapchainKHR-swapchain-01282
                     | vkFreeCommandBuffers-pCommandBuffers-00047 | vkFreeMemory-memory-00677"
            if is_in_use => "{base} is used by submitted work that the application has not waited for";
    }
}
