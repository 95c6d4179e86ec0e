//! Rows for people, as JSON or as CSV. They are written as they come, so that there may be millions.

use std::io::{self, BufWriter, StdoutLock, Write};

use clap::Args;
use serde::ser::{Serialize, SerializeMap, Serializer};
use shardlight_assets::Problem;

#[derive(Args, Clone, Copy)]
pub struct Format {
    /// Print JSON
    #[arg(long, conflicts_with = "csv")]
    pub json: bool,
    /// Print CSV, with a line of headings
    #[arg(long)]
    pub csv: bool,
}

#[derive(Clone, Copy, serde::Serialize)]
#[serde(untagged)]
pub enum Cell<'a> {
    Text(&'a str),
    Whole(i64),
    Number(f32),
    Flag(bool),
    Empty,
}

impl Cell<'_> {
    fn text(self, format: Format) -> String {
        match self {
            // A spreadsheet would run text that starts like this as a formula.
            Self::Text(text) if format.csv && text.starts_with(['=', '+', '-', '@', '\t', '\r']) => format!("'{text}"),
            Self::Text(text) if format.csv => text.into(),
            Self::Text(text) => text.replace(char::is_control, "?"),
            Self::Whole(number) => number.to_string(),
            Self::Number(number) if format.csv => number.to_string(),
            Self::Number(number) => format!("{:.3}", (number * 1e3).round() / 1e3 + 0.0),
            Self::Flag(flag) => flag.to_string(),
            Self::Empty => String::new(),
        }
    }
}

struct Object<'a>(&'a [String], &'a [Cell<'a>]);

impl Serialize for Object<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(None)?;
        self.0
            .iter()
            .zip(self.1)
            .filter(|(_, cell)| !matches!(cell, Cell::Empty))
            .try_for_each(|(key, cell)| map.serialize_entry(key, cell))?;
        map.end()
    }
}

/// As JSON, it is a list with an object for each row.
pub struct Table {
    format: Format,
    headings: Vec<String>,
    out: BufWriter<StdoutLock<'static>>,
    rows: usize,
    failure: Option<io::Error>,
}

impl Table {
    pub fn new(format: Format, headings: impl IntoIterator<Item = impl Into<String>>) -> Self {
        let headings = headings.into_iter().map(Into::into).collect();
        Self { format, headings, out: BufWriter::new(io::stdout().lock()), rows: 0, failure: None }
    }

    fn write(&mut self, cells: &[Cell]) -> io::Result<()> {
        let texts = cells.iter().map(|cell| cell.text(self.format));
        if self.format.json {
            self.out.write_all(if self.rows == 0 { b"[\n" } else { b",\n" })?;
            return Ok(serde_json::to_writer(&mut self.out, &Object(&self.headings, cells))?);
        }
        if self.format.csv {
            let mut writer = csv::WriterBuilder::new().buffer_capacity(256).from_writer(Vec::new());
            writer.write_record(texts)?;
            return self.out.write_all(&writer.into_inner().map_err(csv::IntoInnerError::into_error)?);
        }
        writeln!(self.out, "{}", String::from_iter(texts.map(|text| format!("{text:<10} "))).trim_end())
    }

    fn start(&mut self) -> io::Result<()> {
        let headings = self.headings.clone();
        if self.rows > 0 || self.format.json {
            Ok(())
        } else {
            self.write(&Vec::from_iter(headings.iter().map(|own| Cell::Text(own))))
        }
    }

    pub fn add(&mut self, cells: &[Cell]) {
        if self.failure.is_none() {
            self.failure = self.start().and_then(|()| self.write(cells)).err();
        }
        self.rows += 1;
    }

    /// Whether more rows would be in vain.
    pub fn has_failed(&self) -> bool {
        self.failure.is_some()
    }

    /// A reader that has stopped listening is no failure.
    pub fn finish(mut self) -> anyhow::Result<()> {
        let end = if !self.format.json {
            ""
        } else if self.rows == 0 {
            "[]\n"
        } else {
            "\n]\n"
        };
        let failure = self.failure.take().or_else(|| {
            self.start().and_then(|()| self.out.write_all(end.as_bytes())).and_then(|()| self.out.flush()).err()
        });
        failure
            .filter(|error| error.kind() != io::ErrorKind::BrokenPipe)
            .map_or(Ok(()), |error| Err(Problem::io("standard output", "write", &error).into()))
    }
}
