//! How messages and traces name an object.

use super::Key;
use mofette_trace::Hex;
use std::ffi::CString;
use std::fmt;

/// An object as it was when a message named it.
#[derive(Clone)]
pub struct ObjectDescription {
    pub key: Key,
    pub handle: u64,
    pub name: Option<CString>,
}

impl ObjectDescription {
    pub fn to_trace(&self) -> mofette_trace::Object {
        let name = self.name.as_ref().map(|name| name.to_string_lossy().into_owned());
        mofette_trace::Object { kind: self.key.kind().name.into(), handle: Hex(self.key.0), name }
    }
}

/// Texts hold no host address and no handle that a loader hides, so such objects go by a number.
impl fmt::Display for ObjectDescription {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match self.key.kind() {
            kind if kind.dispatchable || kind.of_instance => {
                write!(formatter, "{} #{}", kind.name, self.key.generation())?
            }
            kind => write!(formatter, "{} {:#x}", kind.name, self.handle)?,
        }
        self.name.as_ref().map_or(Ok(()), |name| write!(formatter, " {:?}", name.to_string_lossy()))
    }
}
