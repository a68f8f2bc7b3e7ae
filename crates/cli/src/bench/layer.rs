//! `--layer`: the Khronos validation layer, under a layer of the driver's library that hears its messages.

use anyhow::{Context, Result};
use serde_json::json;
use std::env::{join_paths, split_paths, var_os};
use std::ffi::OsString;
use std::path::{Path, PathBuf};

pub const KHRONOS_LAYER: &str = "VK_LAYER_KHRONOS_validation";
const RELAY_LAYER: &str = "VK_LAYER_MOFETTE_relay";

/// Writes the relay's manifest under `scratch`, and gives the variables that enable both layers.
pub fn settings(scratch: &Path, library: &Path) -> Result<Vec<(&'static str, OsString)>> {
    let folder = scratch.join("layer");
    let manifest = json!({
        "file_format_version": "1.1.0",
        "layer": {
            "name": RELAY_LAYER,
            "type": "GLOBAL",
            "library_path": library.to_string_lossy(),
            "api_version": "1.4.0",
            "implementation_version": "1",
            "description": "Brings the validation layer's messages to mofette",
            "functions": { "vkNegotiateLoaderLayerInterfaceVersion": "mofette_negotiate_layer" },
        },
    });
    crate::files::write(&folder.join("mofette_relay.json"), manifest.to_string().as_bytes())?;
    // The loader ignores the second if the first is set. Older ones order layers as they find them, not as listed.
    let search = if var_os("VK_LAYER_PATH").is_some() { "VK_LAYER_PATH" } else { "VK_ADD_LAYER_PATH" };
    let mut settings = vec![
        with_first(search, &[folder])?,
        with_first("VK_INSTANCE_LAYERS", &[RELAY_LAYER.into(), KHRONOS_LAYER.into()])?,
    ];
    // Otherwise the layer keeps quiet about an id from its tenth message on, whichever test has the next.
    let limits = [("VK_LAYER_ENABLE_MESSAGE_LIMIT", "0"), ("VK_LAYER_DUPLICATE_MESSAGE_LIMIT", "0")];
    if limits.iter().all(|(name, _)| var_os(name).is_none()) {
        settings.extend(limits.map(|(name, value)| (name, value.into())));
    }
    Ok(settings)
}

fn with_first(variable: &'static str, first: &[PathBuf]) -> Result<(&'static str, OsString)> {
    let given = var_os(variable).unwrap_or_default();
    let others = split_paths(&given).filter(|item| !item.as_os_str().is_empty() && !first.contains(item));
    let list = join_paths(first.iter().cloned().chain(others)).context("--layer needs a TMPDIR with no colon")?;
    Ok((variable, list))
}
