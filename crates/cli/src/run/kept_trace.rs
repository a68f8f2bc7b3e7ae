//! Joins the traces of a run's processes into the file that the user keeps. Traces end to end are a trace.

use crate::trace::with_resolver;
use mofette_symbols::Stacks;
use mofette_trace::{FORMAT, Header, Record, VERSION};
use std::fs::File;
use std::io::{self, BufRead, BufReader, BufWriter, Write};
use std::path::PathBuf;

/// With stacks, their functions and lines are filled in, so that the file can be read on another machine. Without, the
/// file is what the driver would have written had it recorded none.
///
/// It tells of `gaps` too, so that nothing is compared with it later.
pub fn write(parts: &[PathBuf], gaps: &[String], with_stacks: bool, file: File) -> io::Result<()> {
    let mut out = BufWriter::new(file);
    // They follow the first header, since the last line may be cut off.
    let mut remarks = Vec::new();
    gaps.iter().for_each(|cause| Record::Incomplete { cause: cause.clone() }.write_line(&mut remarks));
    if parts.is_empty() {
        serde_json::to_writer(&mut out, &Header { format: FORMAT.into(), version: VERSION })?;
        out.write_all(b"\n")?;
        out.write_all(&remarks)?;
    }
    let mut rewritten = Vec::new();
    for path in parts {
        let mut stacks = Stacks::default();
        for line in BufReader::new(File::open(path)?).split(b'\n') {
            let line = line?;
            rewritten.clear();
            match Record::from_line(&line) {
                Some(record) if with_stacks => resolved(record, &mut stacks).write_line(&mut rewritten),
                Some(record) => record.into_plain().iter().for_each(|record| record.write_line(&mut rewritten)),
                // The header, or a line that was cut off.
                None => rewritten.extend(line.iter().chain(b"\n")),
            }
            rewritten.append(&mut remarks);
            out.write_all(&rewritten)?;
        }
    }
    out.flush()
}

fn resolved(mut record: Record, stacks: &mut Stacks) -> Record {
    match &mut record {
        Record::Module(_) => stacks.add(&record),
        Record::Site(site) => with_resolver(|resolver| stacks.resolve_site(site, resolver)),
        _ => {}
    }
    record.clip();
    record
}
