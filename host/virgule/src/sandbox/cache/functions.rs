//! Compiled functions that one build of a module leaves for the next.
//!
//! A Python or JavaScript component is a whole interpreter with a little of its author's data, so most of its
//! functions outlast an edit. Cranelift finds each by a SHA-256 of its code and of the compiler's settings.

use std::{
    borrow::Cow,
    collections::HashMap,
    ops::Range,
    path::{Path, PathBuf},
    sync::{
        Mutex,
        atomic::{AtomicUsize, Ordering},
    },
};

use wasmparser::{Parser, Payload};
use wasmtime::CacheStore;

use crate::base::context::lock;

/// With less code than this, a module compiles in about the time that keeping its functions would take.
const MIN_CODE: usize = 4 << 20;

/// The code that tells which interpreter `wasm` has: that of the largest module inside a component.
///
/// A program from C or Go is one module that changes with each build, and has nothing to leave.
pub(in crate::sandbox) fn interpreter_in(wasm: &[u8]) -> Option<&[u8]> {
    if !Parser::is_component(wasm) {
        return None;
    }
    let mut largest = 0..0;
    for payload in Parser::new(0).parse_all(wasm).map_while(Result::ok) {
        if let Payload::CodeSectionStart { range, .. } = payload
            && range.len() > largest.len()
        {
            largest = range;
        }
    }
    wasm.get(largest).filter(|code| code.len() >= MIN_CODE)
}

/// Keeping functions adds a fifth to a first compile. So it is done only where `virgule build` has made this file.
pub(in crate::sandbox) fn rebuild_mark(cache: &Path, interpreter: &[u8]) -> PathBuf {
    cache.join("builds").join(blake3::hash(interpreter).to_hex().as_str())
}

/// Its file is a row of records, each a key and then a value, and each of those after its length in four bytes.
#[derive(Debug, Default)]
pub(super) struct FunctionStore {
    file: Vec<u8>,
    earlier: HashMap<Vec<u8>, Range<usize>>,
    /// The records for the next file: all that this compile has used or made.
    current: Mutex<HashMap<Vec<u8>, Option<Vec<u8>>>>,
    made_bytes: AtomicUsize,
}

impl FunctionStore {
    /// `file` must have the cache's seal, since its values become native code.
    pub fn from_file(file: Vec<u8>) -> Self {
        let (mut earlier, mut at) = (HashMap::new(), 0);
        while let Some(key) = field_at(&file, at)
            && let Some(value) = field_at(&file, key.end)
        {
            at = value.end;
            earlier.insert(file[key].to_vec(), value);
        }
        Self { file, earlier, ..Self::default() }
    }

    /// The next file, unless the earlier one had most of what was needed. Some functions differ with each build.
    pub fn to_file(&self) -> Option<Vec<u8>> {
        if self.made_bytes.load(Ordering::Relaxed) <= self.file.len() / 2 {
            return None;
        }
        let mut file = Vec::new();
        for (key, made) in lock(&self.current).iter() {
            for field in [key, made.as_deref().or_else(|| self.earlier_value(key))?] {
                file.extend(u32::try_from(field.len()).ok()?.to_le_bytes());
                file.extend_from_slice(field);
            }
        }
        Some(file)
    }

    fn earlier_value(&self, key: &[u8]) -> Option<&[u8]> {
        Some(&self.file[self.earlier.get(key)?.clone()])
    }
}

impl CacheStore for FunctionStore {
    fn get(&self, key: &[u8]) -> Option<Cow<'_, [u8]>> {
        let value = self.earlier_value(key)?;
        lock(&self.current).insert(key.to_vec(), None);
        Some(value.into())
    }

    fn insert(&self, key: &[u8], value: Vec<u8>) -> bool {
        self.made_bytes.fetch_add(value.len(), Ordering::Relaxed);
        lock(&self.current).insert(key.to_vec(), Some(value));
        true
    }
}

/// The bytes that follow the length at `at`.
fn field_at(file: &[u8], at: usize) -> Option<Range<usize>> {
    let length = u32::from_le_bytes(*file.get(at..)?.first_chunk()?) as usize;
    let field = at + 4..(at + 4).checked_add(length)?;
    (field.end <= file.len()).then_some(field)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_has_what_the_last_compile_used_and_a_cut_one_its_whole_records() {
        let first = FunctionStore::default();
        first.insert(b"kept", vec![1; 100]);
        first.insert(b"dropped", vec![2; 100]);
        let file = first.to_file().unwrap();
        for length in 0..file.len() {
            assert!(FunctionStore::from_file(file[..length].to_vec()).earlier.len() < 2);
        }

        let second = FunctionStore::from_file(file);
        assert_eq!(second.get(b"kept").unwrap(), vec![1; 100]);
        second.insert(b"small", vec![3]);
        assert_eq!(second.to_file(), None);
        second.insert(b"large", vec![4; 200]);

        let third = FunctionStore::from_file(second.to_file().unwrap());
        let lengths = [&b"kept"[..], b"dropped", b"small", b"large"].map(|key| third.get(key).map(|value| value.len()));
        assert_eq!(lengths, [Some(100), None, Some(1), Some(200)]);
    }
}
