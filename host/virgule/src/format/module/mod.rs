//! What a `.wasm` file says of itself, read without compiling it.
//!
//! Only section headers, imports, exports and the `virgule` section are read, so the cost
//! does not grow with the module's code and data. `wasmparser` has no way to seek past those.

mod world;

use std::{
    collections::HashMap,
    fmt::Display,
    io::{self, BufReader, Read, Seek},
};

use semver::Version;
use serde_json::{Map, Value};
use wasmparser::{
    BinaryReader, ComponentExportSectionReader, ComponentImportSectionReader, ExportSectionReader, Import,
    ImportSectionReader,
};

use crate::base::{problem::Problem, values::scalar_text};
pub(crate) use world::World;

#[cfg(any(feature = "author", test))]
pub(crate) const WIT: &str = virgule_wit::with_wit!(WIT);
/// The version of `wit/plugin.wit`.
pub(crate) const CONTRACT: Version = Version::new(0, 1, 2);

pub(crate) const SECTION_NAME: &str = "virgule";
pub(crate) const SECTION_FORMAT: u64 = 1;
/// The section that makes a component a pack.
pub(crate) const FILES_SECTION: &str = "virgule-files";
pub(crate) const FILES_FORMAT: u8 = 1;
/// The most that is read of a module's own description, imports and exports together.
const MAX_DESCRIPTION: u64 = 4 << 20;
const MAX_SECTIONS: usize = 100_000;
const MAX_NESTING: usize = 16;
/// How much of a name is kept for messages.
const MAX_NAME: usize = 80;

const CORE_PREAMBLE: [u8; 8] = *b"\0asm\x01\0\0\0";
pub(crate) const COMPONENT_PREAMBLE: [u8; 8] = *b"\0asm\x0d\0\x01\0";

/// What a pack says of the files in it.
#[derive(Clone, Debug)]
pub(crate) struct Packed {
    pub digest: blake3::Hash,
    /// Where in the file their list and their contents lie.
    pub index: std::ops::Range<u64>,
}

#[derive(Debug, Default)]
pub(crate) struct Description {
    pub packed: Option<Packed>,
    /// The name that a lone module gives its plugin.
    pub plugin: Option<String>,
    /// Each command's name, which is empty if the file's stands for it, with the keys that frontmatter would have.
    pub commands: Vec<(String, Map<String, Value>)>,
    /// Where in `commands` those with no keys are.
    bare: HashMap<String, usize>,
    /// A core module, which needs WASI preview 1, and no component.
    pub is_core: bool,
    /// At most what one instance of its largest core module takes, without memories and tables.
    pub instance_size: u64,
    /// A component's interfaces, or a core module's `MODULE.NAME`.
    imports: Vec<String>,
    exports: Vec<String>,
}

impl Description {
    /// Reads a file of `length` bytes. The error completes "the file …".
    pub fn read(file: impl Read + Seek, length: u64) -> Result<Self, Problem> {
        if length == 0 {
            return Err("is empty".into());
        }
        let mut walk =
            SectionWalk { file: BufReader::new(file), at: 0, loaded: 0, sections: 0, found: Self::default() };
        match walk.binary(length, 0) {
            Ok(()) => Ok(walk.found),
            Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => Err(Problem::new(
                format!("is cut off: it ends after {length} bytes, inside a section"),
                "copy or build it again",
            )),
            Err(error) => Err(error.downcast().unwrap_or_else(|other| other.to_string().into())),
        }
    }

    /// The section is JSON objects one after another, so that a linker can join many.
    fn take_section(&mut self, payload: &[u8]) -> io::Result<()> {
        for record in serde_json::Deserializer::from_slice(payload).into_iter::<Map<String, Value>>() {
            let mut record = record.map_err(|cause| invalid(format!("has a damaged `virgule` section: {cause}")))?;
            let format = record.shift_remove("format").unwrap_or(SECTION_FORMAT.into());
            if format != SECTION_FORMAT {
                return Err(later_format("describes itself", format, SECTION_FORMAT));
            }
            let mut take = |key| record.shift_remove(key).as_ref().and_then(scalar_text);
            self.plugin = take("plugin").or(self.plugin.take());
            match take("name") {
                None if record.is_empty() => {}
                name => {
                    let name = name.unwrap_or_default();
                    // A build may name a command, and a pack then describe it.
                    match self.bare.remove(&name) {
                        Some(at) => self.commands[at].1 = record,
                        None => {
                            self.bare.extend(record.is_empty().then(|| (name.clone(), self.commands.len())));
                            self.commands.push((name, record));
                        }
                    }
                }
            }
        }
        Ok(())
    }
}

pub(crate) fn is_core_module(bytes: &[u8]) -> bool {
    bytes.starts_with(&CORE_PREAMBLE)
}

#[cfg(feature = "author")]
pub(crate) fn append_section(wasm: &mut Vec<u8>, name: &str, data: &[u8]) {
    use wasm_encoder::{CustomSection, Section};
    CustomSection { name: name.into(), data: data.into() }.append_to(wasm);
}

/// The most bytes that one byte of a core module's section becomes in an instance.
fn growth_in_instance(section: u8) -> u64 {
    match section {
        // Functions, elements, imports and globals.
        3 => 32,
        9 => 16,
        2 => 8,
        6 => 4,
        _ => 0,
    }
}

fn invalid(problem: impl Into<Problem>) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, problem.into())
}

fn later_format(verb: &str, found: impl Display, known: impl Display) -> io::Error {
    invalid(Problem::new(format!("{verb} in format {found}, and this host reads {known}"), "upgrade the application"))
}

fn damaged(cause: impl Display) -> io::Error {
    invalid(format!("is damaged: {cause}"))
}

struct SectionWalk<R> {
    file: BufReader<R>,
    at: u64,
    loaded: u64,
    sections: usize,
    found: Description,
}

impl<R: Read + Seek> SectionWalk<R> {
    /// Walks the module or component that runs from here to `end`.
    fn binary(&mut self, end: u64, depth: usize) -> io::Result<()> {
        let preamble = self.bytes(end.saturating_sub(self.at).min(8))?;
        let component = preamble == COMPONENT_PREAMBLE;
        if !component && preamble != CORE_PREAMBLE {
            let cut_off = COMPONENT_PREAMBLE.starts_with(&preamble) || CORE_PREAMBLE.starts_with(&preamble);
            return Err(match () {
                _ if cut_off => io::ErrorKind::UnexpectedEof.into(),
                _ if preamble.starts_with(b"version ") => {
                    invalid(Problem::new("is a Git LFS pointer", "run `git lfs pull`"))
                }
                _ => invalid("is not WebAssembly".to_owned()),
            });
        }
        self.found.is_core |= depth == 0 && !component;
        let mut instance_size = 0;
        while self.at < end {
            self.sections += 1;
            if self.sections > MAX_SECTIONS || depth > MAX_NESTING {
                return Err(damaged("it has too many sections, or nests them too deep"));
            }
            let id = self.byte()?;
            let section_end = self.number()? + self.at;
            if section_end > end {
                return Err(io::ErrorKind::UnexpectedEof.into());
            }
            instance_size += if component { 0 } else { (section_end - self.at) * growth_in_instance(id) };
            self.found.instance_size = self.found.instance_size.max(instance_size);
            match (component, id) {
                (_, 0) => self.custom_section(section_end, depth)?,
                (true, 1 | 4) => self.binary(section_end, depth + 1)?,
                (true, 10 | 11) | (false, 2 | 7) if depth == 0 => self.names(id, section_end)?,
                _ => {}
            }
            self.file.seek_relative(self.left(section_end)? as i64)?;
            self.at = section_end;
        }
        Ok(())
    }

    fn custom_section(&mut self, end: u64, depth: usize) -> io::Result<()> {
        let length = self.number()?;
        let may_be_ours = [SECTION_NAME, FILES_SECTION].iter().any(|name| name.len() as u64 == length);
        let name = self.bytes(if may_be_ours { length } else { 0 })?;
        if name == SECTION_NAME.as_bytes() {
            let payload = self.bytes(self.left(end)?)?;
            self.found.take_section(&payload)?;
        } else if name == FILES_SECTION.as_bytes() && depth == 0 {
            let format = self.byte()?;
            if format != FILES_FORMAT {
                return Err(later_format("is packed", format, FILES_FORMAT));
            }
            let digest = blake3::Hash::from_slice(&self.bytes(blake3::OUT_LEN as u64)?).map_err(damaged)?;
            self.found.packed = Some(Packed { digest, index: self.at..end });
        }
        Ok(())
    }

    fn names(&mut self, id: u8, end: u64) -> io::Result<()> {
        let bytes = self.bytes(self.left(end)?)?;
        let reader = BinaryReader::new(&bytes, 0);
        self.take_names(id, reader).map_err(damaged)
    }

    fn take_names(&mut self, id: u8, reader: BinaryReader<'_>) -> wasmparser::Result<()> {
        let Description { imports, exports, .. } = &mut self.found;
        match id {
            2 => {
                for import in ImportSectionReader::new(reader)?.into_imports() {
                    let Import { module, name, .. } = import?;
                    // One long name of a module can stand for many imports.
                    imports.push(format!("{module:.MAX_NAME$}.{name:.MAX_NAME$}"));
                }
            }
            7 => {
                for export in ExportSectionReader::new(reader)? {
                    exports.push(export?.name.to_owned());
                }
            }
            10 => {
                for import in ComponentImportSectionReader::new(reader)? {
                    imports.push(import?.name.name.to_owned());
                }
            }
            _ => {
                for export in ComponentExportSectionReader::new(reader)? {
                    exports.push(export?.name.name.to_owned());
                }
            }
        }
        Ok(())
    }

    fn left(&self, end: u64) -> io::Result<u64> {
        end.checked_sub(self.at).ok_or_else(|| damaged("a section is shorter than its contents"))
    }

    fn bytes(&mut self, count: u64) -> io::Result<Vec<u8>> {
        self.loaded += count;
        if self.loaded > MAX_DESCRIPTION {
            return Err(invalid(format!("takes more than {} MiB to describe itself", MAX_DESCRIPTION >> 20)));
        }
        let mut bytes = vec![0; count as usize];
        self.file.read_exact(&mut bytes)?;
        self.at += count;
        Ok(bytes)
    }

    fn byte(&mut self) -> io::Result<u8> {
        let mut byte = [0];
        self.file.read_exact(&mut byte)?;
        self.at += 1;
        Ok(byte[0])
    }

    /// An unsigned LEB128 number of up to five bytes.
    fn number(&mut self) -> io::Result<u64> {
        let mut number = 0;
        for shift in (0..35).step_by(7) {
            let byte = self.byte()?;
            number |= u64::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return Ok(number);
            }
        }
        Err(damaged("a section's length is no number"))
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn read(bytes: &[u8]) -> Result<Description, String> {
        Description::read(io::Cursor::new(bytes), bytes.len() as u64).map_err(|problem| problem.to_string())
    }

    fn with_section(json: &str) -> Vec<u8> {
        [&COMPONENT_PREAMBLE[..], &[0, 8 + json.len() as u8, 7], SECTION_NAME.as_bytes(), json.as_bytes()].concat()
    }

    #[test]
    fn the_contract_version_is_that_of_the_wit() {
        assert!(WIT.contains(&format!("package virgule:plugin@{CONTRACT};")));
    }

    #[test]
    fn records_follow_one_another() {
        let found =
            read(&with_section(r#"{"plugin":"p","name":"a"}{"format":1,"name":"b","description":"B"}"#)).unwrap();
        assert_eq!(found.plugin.as_deref(), Some("p"));
        assert_eq!(
            found.commands.iter().map(|(name, keys)| (&**name, keys.len())).collect::<Vec<_>>(),
            [("a", 0), ("b", 1)]
        );
    }

    #[test]
    fn a_later_section_format_names_both_formats() {
        assert!(read(&with_section(r#"{"format":2}"#)).unwrap_err().contains("format 2, and this host reads 1"));
    }

    #[test]
    fn every_cut_inside_a_section_is_noticed() {
        let whole = with_section(r#"{"name":"a"}"#);
        for length in (1..whole.len()).filter(|&length| length != COMPONENT_PREAMBLE.len()) {
            assert!(read(&whole[..length]).unwrap_err().contains("cut off"), "{length}");
        }
    }

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn random_sections_never_make_a_plugin(tail in prop::collection::vec(prop_oneof![0..13_u8, any::<u8>()], 0..40)) {
            let found = read(&[&COMPONENT_PREAMBLE[..], &tail].concat());
            prop_assert!(!found.is_ok_and(|found| found.world().is_ok()));
        }
    }
}
