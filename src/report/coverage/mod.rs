//! Holds the rule tables against the registry, the table of released ids and the [tally](super::tally) of the tests.
//!
//! The tests that need a tally of the whole suite, or that compare a generated file, are left to `scripts/coverage`.

mod page;
mod published;

use super::Rule;
use super::tally::{self, TallyLine};
use mofette_ids::RENUMBERED;
use published::PUBLISHED;
use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Display;
use std::fs;
use std::path::Path;

const KNOWN_IDS: &str = "crates/ids/known.txt";

/// The ids as the rows name them, and those of the rules for SPIR-V.
fn declared_ids() -> BTreeSet<String> {
    let of_rows = inventory::iter::<Rule>().flat_map(Rule::alternatives).map(|id| id.to_string());
    of_rows.chain(mofette_spirv::ids().map(str::to_owned)).collect()
}

fn current(id: &str) -> &str {
    RENUMBERED.pair(id).map_or(id, |pair| pair.current)
}

/// Without this folder, whose ids and settings are not the driver's.
fn sources(folder: &Path) -> String {
    let read = |path: &Path| if path.is_dir() { sources(path) } else { fs::read_to_string(path).unwrap_or_default() };
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    paths.filter(|path| Some(&**path) != Path::new(file!()).parent()).map(|path| read(&path)).collect()
}

/// The string literals of the driver that are this prefix and a name.
fn names_in_code(prefix: &str) -> BTreeSet<String> {
    let code = sources(Path::new("src")) + &sources(Path::new("crates/profile/src"));
    let is_name = |rest: &str| !rest.is_empty() && !rest.contains([' ', '=', '{']);
    let quoted = code.split(['"', '|']).map(str::trim);
    quoted.filter(|text| text.strip_prefix(prefix).is_some_and(is_name)).map(str::to_owned).collect()
}

fn read_tally() -> BTreeSet<TallyLine> {
    let path = std::env::var_os(tally::VARIABLE).expect("scripts/coverage names the tally");
    fs::read_to_string(path).unwrap().lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

#[track_caller]
fn assert_none(complaint: &str, offenders: impl IntoIterator<Item: Display>) {
    let lines: BTreeSet<_> = offenders.into_iter().map(|offender| format!("  {offender}\n")).collect();
    assert!(lines.is_empty(), "{complaint} ({}):\n{}", lines.len(), String::from_iter(lines));
}

#[track_caller]
fn assert_current(path: &str, text: &str) {
    if std::env::var_os("MOFETTE_TEST_BLESS").is_some() {
        fs::write(path, text).unwrap();
    }
    assert!(fs::read_to_string(path).unwrap() == text, "{path} is out of date: run `scripts/coverage --write`");
}

#[test]
fn every_id_is_in_the_registry_or_has_a_successor_there() {
    let is_unknown = |id: &String| id.starts_with("VUID-") && !PUBLISHED.contains_key(current(id));
    assert_none("neither current nor released", declared_ids().into_iter().filter(is_unknown));
}

#[test]
fn the_table_of_released_ids_leads_into_the_registry() {
    let successors = RENUMBERED.lines().map(|line| line.current);
    assert_none("successors that the registry lacks", successors.filter(|id| !PUBLISHED.contains_key(*id)));
    let staying = RENUMBERED.lines().map(|line| line.released).filter(|id| PUBLISHED.contains_key(*id));
    let is_unmarked = |id: &&str| RENUMBERED.lines_with(id).all(|line| line.released != line.current);
    assert_none("released ids that stay need a line to themselves", staying.filter(is_unmarked));
}

#[test]
fn every_id_picks_out_one_line_of_that_table() {
    assert_none("name the other side of the line", declared_ids().iter().filter(|id| RENUMBERED.is_ambiguous(id)));
}

#[test]
fn every_id_and_setting_of_our_own_is_documented() {
    let docs = sources(Path::new("docs"));
    let names = names_in_code("MOFETTE-").into_iter().chain(names_in_code("MOFETTE_"));
    assert_none("no page under docs/ names these", names.filter(|name| !docs.contains(&format!("`{name}"))));
}

#[test]
#[ignore = "scripts/coverage runs it, after the tests that it counts"]
fn every_rule_fires_in_a_test() {
    let mut silent: BTreeSet<_> = inventory::iter::<Rule>().map(tally::row_name).collect();
    for entry in read_tally() {
        if let TallyLine::Fired { row, .. } = entry {
            silent.remove(&row);
        }
    }
    assert_none("no test breaks these rules", silent);
}

#[test]
#[ignore = "scripts/coverage runs it, after the tests that it counts"]
fn every_rule_has_an_id_for_each_command_that_reaches_it() {
    let mut gaps = BTreeMap::<_, Vec<_>>::new();
    for entry in read_tally() {
        if let TallyLine::LacksId { row, command } = entry {
            gaps.entry(row).or_default().push(command);
        }
    }
    let gaps = gaps.iter().map(|(row, commands)| format!("{row} in {}", commands.join(", ")));
    assert_none("add the ids, or say `only`", gaps);
}

#[test]
#[ignore = "scripts/coverage runs it, after the tests that it counts"]
fn the_list_of_known_ids_is_current() {
    let implicit = PUBLISHED.iter().filter(|(id, rule)| rule.is_ours && !published::is_explicit(id));
    let mut known = declared_ids();
    known.extend(implicit.map(|(id, _)| id.clone()));
    known.extend(names_in_code("MOFETTE-"));
    known.extend(RENUMBERED.lines().flat_map(|line| [line.released, line.current]).map(str::to_owned));
    let lines: String = known.iter().map(|id| format!("{id}\n")).collect();
    assert_current(KNOWN_IDS, &format!("# @generated by `scripts/coverage --write`\n{lines}"));
    let strangers = read_tally().into_iter().filter_map(|entry| match entry {
        TallyLine::Said { id } if !known.contains(&id) => Some(id),
        _ => None,
    });
    assert_none("messages had these ids, which are neither current nor released", strangers);
}
