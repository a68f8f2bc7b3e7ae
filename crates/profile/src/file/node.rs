//! A value in a profile file, which knows its place for the sake of errors.

use crate::input::{Error, Parsed, choose, parse_size, same_name, short_name};
use std::fmt;
use std::path::PathBuf;
use toml::de::DeValue;

pub type Result<T> = std::result::Result<T, Error>;

pub struct Source {
    /// What errors call it.
    pub name: String,
    pub text: String,
    /// Where the files that it extends are looked for.
    pub folder: PathBuf,
}

#[derive(Clone, Copy)]
pub struct Node<'a> {
    source: &'a Source,
    /// An item of an array has the array's.
    pub key: &'a str,
    start: usize,
    value: &'a DeValue<'a>,
}

/// A table whose keys are all known.
pub struct Table<'a> {
    pub node: Node<'a>,
    entries: Vec<(&'static str, Node<'a>)>,
}

impl Source {
    pub fn parse(&self) -> Result<DeValue<'_>> {
        let table = toml::de::DeTable::parse(&self.text).map_err(|error| {
            let start = error.span().map_or(0, |span| span.start);
            Error::at(self.place(start), format_args!("this is not TOML: {}{}", error.message(), self.hint(start)))
        })?;
        Ok(DeValue::Table(table.into_inner()))
    }

    fn line_index(&self, offset: usize) -> usize {
        self.text.bytes().take(offset).filter(|byte| *byte == b'\n').count()
    }

    fn place(&self, offset: usize) -> String {
        format!("{}:{}", self.name, self.line_index(offset) + 1)
    }

    fn hint(&self, offset: usize) -> &'static str {
        let line = self.text.lines().nth(self.line_index(offset)).unwrap_or_default();
        let is_bare_size =
            |value: &str| value.contains(['B', 'b', '%']) && value.starts_with(|it: char| it.is_ascii_digit());
        match line.split(['=', ',']).skip(1).map(str::trim).any(is_bare_size) {
            _ if self.text.contains("VkPhysicalDevice") => {
                "; convert vulkaninfo's output with `mofette profile import`"
            }
            _ if line.contains(['“', '”', '‘', '’']) => "; use straight quotes",
            true => "; put a size in quotes, as in \"256MiB\"",
            false => "",
        }
    }
}

impl<'a> Node<'a> {
    pub fn root(source: &'a Source, value: &'a DeValue<'a>) -> Self {
        Self { source, key: "", start: 0, value }
    }

    pub fn under(self, key: &'a str) -> Self {
        Self { key, ..self }
    }

    pub fn place(&self) -> String {
        self.source.place(self.start)
    }

    pub fn error(&self, cause: impl fmt::Display) -> Error {
        Error::at(self.place(), cause)
    }

    pub fn check<T>(&self, parsed: Parsed<T>) -> Result<T> {
        parsed.map_err(|cause| self.error(cause))
    }

    pub fn expected(&self, expected: impl fmt::Display) -> Error {
        self.error(format_args!("{} is {self}; expected {expected}", self.key))
    }

    pub fn is_table(&self) -> bool {
        self.value.is_table()
    }

    pub fn text(&self) -> Result<&'a str> {
        self.value.as_str().ok_or_else(|| self.expected("text in quotes"))
    }

    /// A string without its quotes, or a number as it is written.
    pub fn word(&self) -> String {
        self.value.as_str().map_or_else(|| self.to_string(), |text| text.trim().to_owned())
    }

    pub fn boolean(&self) -> Result<bool> {
        self.value.as_bool().ok_or_else(|| self.expected("true or false"))
    }

    /// An integer, a float, or a size in quotes.
    pub fn number(&self) -> Result<f64> {
        let number = match self.value {
            DeValue::Integer(it) => i128::from_str_radix(it.as_str(), it.radix()).ok().map(|it| it as f64),
            DeValue::Float(it) => it.as_str().parse().ok(),
            DeValue::String(text) => Some(self.check(parse_size(text))? as f64),
            _ => None,
        };
        number.filter(|number| number.is_finite()).ok_or_else(|| self.expected("a number"))
    }

    pub fn size(&self) -> Result<u64> {
        let number = Some(self.number()?).filter(|number| *number >= 0.0 && number.fract() == 0.0);
        number.map(|number| number as u64).ok_or_else(|| self.expected("bytes, or a size such as \"256MiB\""))
    }

    pub fn whole(&self) -> Result<u32> {
        let whole = self.size().ok().and_then(|size| size.try_into().ok());
        whole.ok_or_else(|| self.expected(format_args!("a whole number from 0 to {}", u32::MAX)))
    }

    /// One of some names, which may also be written as in Vulkan's headers.
    pub fn choice<N: AsRef<str>, T: Copy>(&self, what: &str, choices: &[(N, T)]) -> Result<T> {
        self.check(choose(what, short_name(&self.word()), choices.iter().map(|(name, value)| (name, *value))))
    }

    pub fn flags<N: AsRef<str>>(&self, names: &[(N, u32)]) -> Result<u32> {
        self.items().iter().try_fold(0, |all, item| Ok(all | item.choice("flag", names)?))
    }

    /// A single value counts as a list of one.
    pub fn items(&self) -> Vec<Self> {
        let Some(array) = self.value.as_array() else { return vec![*self] };
        array.iter().map(|item| Self { start: item.span().start, value: item.get_ref(), ..*self }).collect()
    }

    /// In the order of the file.
    pub fn entries(&self) -> Result<Vec<Self>> {
        let table = self.value.as_table().ok_or_else(|| self.expected("a table of keys and values"))?;
        let mut entries = Vec::new();
        for (key, value) in table {
            entries.push(Self { key: key.get_ref(), start: key.span().start, value: value.get_ref(), ..*self });
        }
        entries.sort_by_key(|entry| entry.start);
        Ok(entries)
    }

    pub fn table(&self, keys: &[&'static str]) -> Result<Table<'a>> {
        let mut table = Table { node: *self, entries: Vec::new() };
        for entry in self.entries()? {
            let key = entry.key_among("key", keys.iter().map(|key| (*key, *key)))?;
            if table.get(key).is_some() {
                return Err(entry.error(format_args!("{key} is given twice")));
            }
            table.entries.push((key, entry));
        }
        Ok(table)
    }

    /// What this node's key stands for. A key that slipped under the wrong heading gets a hint.
    pub fn key_among<N: AsRef<str>, T>(&self, what: &str, keys: impl Iterator<Item = (N, T)> + Clone) -> Result<T> {
        choose(what, short_name(self.key), keys).map_err(|cause| {
            let is_named = |name: &str| same_name(name, self.key);
            if super::keys().into_iter().any(is_named) {
                self.error(format_args!("{} belongs at the top of the file, before the first [heading]", self.key))
            } else if crate::gpu::limits::ceiling().limits().iter().any(|limit| is_named(limit.name)) {
                self.error(format_args!("{} belongs under [limits]", self.key))
            } else {
                self.error(cause)
            }
        })
    }
}

impl fmt::Display for Node<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match self.value {
            DeValue::String(text) => write!(formatter, "{text:?}"),
            DeValue::Integer(number) => number.fmt(formatter),
            DeValue::Float(number) => number.fmt(formatter),
            DeValue::Boolean(value) => value.fmt(formatter),
            DeValue::Datetime(value) => value.fmt(formatter),
            DeValue::Table(_) => formatter.write_str("a table"),
            DeValue::Array(_) => {
                write!(formatter, "[{}]", self.items().iter().map(Self::to_string).collect::<Vec<_>>().join(", "))
            }
        }
    }
}

impl<'a> Table<'a> {
    pub fn get(&self, key: &str) -> Option<Node<'a>> {
        self.entries.iter().find(|(name, _)| *name == key).map(|(_, node)| *node)
    }

    pub fn items(&self, key: &str) -> Vec<Node<'a>> {
        self.get(key).map(|node| node.items()).unwrap_or_default()
    }

    pub fn require(&self, key: &str) -> Result<()> {
        let missing = || self.node.error(format_args!("this entry of {} needs the key {key}", self.node.key));
        self.get(key).map(drop).ok_or_else(missing)
    }

    /// Overwrites `target` if the key is there.
    pub fn read<T>(&self, key: &str, target: &mut T, read: impl FnOnce(&Node<'a>) -> Result<T>) -> Result<()> {
        if let Some(node) = self.get(key) {
            *target = read(&node)?;
        }
        Ok(())
    }
}
