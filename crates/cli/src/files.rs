//! Opening what users give us, however their editor or shell saved it, and creating what they ask for.

use anyhow::{Context, Result, bail, ensure};
use encoding_rs::{UTF_16BE, UTF_16LE};
use encoding_rs_io::DecodeReaderBytesBuilder;
use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, Read, Write};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

const BUFFER_BYTES: usize = 1 << 16;

pub fn name_of(path: &Path) -> String {
    if path == Path::new("-") { "standard input".into() } else { path.display().to_string() }
}

/// The first bytes of a stream, and the whole stream again.
pub fn peek(mut stream: impl Read, count: u64) -> io::Result<(Vec<u8>, impl Read)> {
    let mut start = Vec::new();
    stream.by_ref().take(count).read_to_end(&mut start)?;
    Ok((start.clone(), io::Cursor::new(start).chain(stream)))
}

pub fn open(path: &Path) -> Result<Box<dyn Read>> {
    if path == Path::new("-") {
        return Ok(Box::new(io::stdin()));
    }
    Ok(Box::new(File::open(path).with_context(|| format!("cannot open {}", path.display()))?))
}

/// JSON text as UTF-8 with no byte-order mark. `-` is standard input.
pub fn open_json(path: &Path) -> Result<Box<dyn BufRead>> {
    let name = name_of(path);
    let (start, stream) = peek(open(path)?, 4).with_context(|| format!("cannot read {name}"))?;
    let encoding = match start[..] {
        [0x1f, 0x8b, ..] | [0x28, 0xb5, 0x2f, 0xfd] | [0xfd, b'7', b'z', b'X'] | [b'P', b'K', 3, 4] => {
            bail!("{name} is compressed; unpack it, or pipe it in and pass `-`")
        }
        [_, _, 0, 0] | [0, 0, _, _] => bail!("{name} is UTF-32 or binary; save it as UTF-8"),
        // JSON starts with ASCII, which gives UTF-16 away even with no mark.
        [_, 0, _, 0] => Some(UTF_16LE),
        [0, _, 0, _] => Some(UTF_16BE),
        _ => None,
    };
    let decoder = DecodeReaderBytesBuilder::new().encoding(encoding).utf8_passthru(true).strip_bom(true).build(stream);
    Ok(Box::new(BufReader::with_capacity(BUFFER_BYTES, decoder)))
}

/// Reads all of a stream that has no business being large.
pub fn read_limited(stream: impl Read, mebibytes: u64) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    stream.take((mebibytes << 20) + 1).read_to_end(&mut bytes)?;
    ensure!(bytes.len() as u64 <= mebibytes << 20, "it is larger than {mebibytes} MiB");
    Ok(bytes)
}

/// Creates the file and its folders.
pub fn create(path: &Path) -> Result<File> {
    let create = || path.parent().map_or(Ok(()), fs::create_dir_all).and_then(|()| File::create(path));
    create().with_context(|| format!("cannot create {}", path.display()))
}

pub fn write(path: &Path, contents: &[u8]) -> Result<()> {
    create(path)?.write_all(contents).with_context(|| format!("cannot write {}", path.display()))
}

pub fn refuse_to_overwrite(input: &Path, output: &Path) -> Result<()> {
    let identity =
        |path: &Path| fs::metadata(path).ok().filter(|file| file.is_file()).map(|file| (file.dev(), file.ino()));
    ensure!(
        identity(input).is_none() || identity(input) != identity(output),
        "the output would overwrite {}",
        input.display()
    );
    Ok(())
}

/// A path below the working directory, from there. Any other stays as it is.
pub fn relative(path: &str) -> &str {
    static HERE: LazyLock<Option<PathBuf>> = LazyLock::new(|| std::env::current_dir().ok());
    let here = HERE.as_deref().filter(|here| here.parent().is_some());
    here.and_then(|here| Path::new(path).strip_prefix(here).ok()?.to_str()).unwrap_or(path)
}
