//! `VkPipelineCache`.
//!
//! Its data names the shaders that were compiled and holds no code, so no blob can make the driver
//! run anything. After Vulkan's header come the digests, and a digest of all that precedes it.

use crate::handle::{Object, ObjectBase};
use crate::lock::Lock;
use ash::vk;
use mofette_registry::Properties;
use mofette_shader::Program;
use std::collections::BTreeMap;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;

pub type Digest = [u8; DIGEST_SIZE];

const DIGEST_SIZE: usize = 16;
const HEADER_SIZE: usize = size_of::<vk::PipelineCacheHeaderVersionOne>();

pub struct PipelineCache {
    pub base: ObjectBase,
    pub is_externally_synchronised: bool,
    /// An entry that came from a blob gets its program when it is first used.
    programs: Lock<BTreeMap<Digest, Option<Arc<Program>>>>,
}

object!(PipelineCache, vk::PipelineCache);

impl Object for PipelineCache {}

impl PipelineCache {
    pub fn new(base: ObjectBase, flags: vk::PipelineCacheCreateFlags, known: &[Digest]) -> Self {
        let is_externally_synchronised = flags.contains(vk::PipelineCacheCreateFlags::EXTERNALLY_SYNCHRONIZED);
        Self { base, is_externally_synchronised, programs: Lock::new(known.iter().map(|key| (*key, None)).collect()) }
    }

    /// The entries of a blob, or why it is of no use.
    pub fn read<'a>(properties: &Properties, blob: &'a [u8]) -> Result<&'a [Digest], &'static str> {
        let body = blob.strip_prefix(&header(properties)[..]).ok_or("it is from another device or driver version")?;
        match body.as_chunks() {
            ([], []) => Ok(&[]),
            ([entries @ .., sum], []) if *sum == digest(&blob[..blob.len() - DIGEST_SIZE]) => Ok(entries),
            _ => Err("it is damaged"),
        }
    }

    /// A valid blob of as many entries as fit, and whether that is all of them.
    pub fn write(&self, properties: &Properties, capacity: usize) -> (Vec<u8>, bool) {
        let Some(room) = capacity.checked_sub(HEADER_SIZE) else { return (Vec::new(), false) };
        let mut blob = header(properties);
        let programs = self.programs.lock();
        let fitting = (room / DIGEST_SIZE).saturating_sub(1);
        blob.extend(programs.keys().take(fitting).flatten());
        if blob.len() > HEADER_SIZE {
            blob.extend(digest(&blob[..]));
        }
        (blob, programs.len() <= fitting)
    }

    pub fn find(&self, key: &Digest) -> Option<Option<Arc<Program>>> {
        self.programs.lock().get(key).cloned()
    }

    pub fn insert(&self, key: Digest, program: Arc<Program>) {
        self.programs.lock().insert(key, Some(program));
    }

    pub fn merge(&self, source: &Self) {
        let added = source.programs.lock().clone();
        let mut programs = self.programs.lock();
        for (key, program) in added {
            let entry = programs.entry(key).or_default();
            *entry = entry.take().or(program);
        }
    }
}

fn header(properties: &Properties) -> Vec<u8> {
    let version = vk::PipelineCacheHeaderVersion::ONE.as_raw() as u32;
    let words = [HEADER_SIZE as u32, version, properties.vendor_id, properties.device_id];
    words.into_iter().flat_map(u32::to_le_bytes).chain(properties.pipeline_cache_uuid).collect()
}

/// Another build of the driver may give other digests, and then merely finds nothing in a blob.
pub fn digest(value: &(impl Hash + ?Sized)) -> Digest {
    let half = |salt: u8| {
        let mut hasher = DefaultHasher::new();
        (salt, value).hash(&mut hasher);
        u128::from(hasher.finish())
    };
    (half(0) << 64 | half(1)).to_le_bytes()
}
