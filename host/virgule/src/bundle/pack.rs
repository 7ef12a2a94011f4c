//! A whole plugin as one component.
//!
//! A pack is one of the plugin's components, or an empty one, with two custom sections after
//! it: `virgule`, which names the plugin, and `virgule-files`. The latter holds a format byte,
//! a BLAKE3 digest of every other byte of the file, a line of JSON that lists the files, and
//! their contents in that order.

use std::io::Cursor;

use serde::{Deserialize, Serialize};

use super::{Bundle, Contents};
use crate::{
    Error, ErrorCode, Result,
    base::{limits::Limits, problem::Problem},
    format::module::{Description, Packed},
};

#[derive(Default, Serialize, Deserialize)]
struct PackIndex {
    /// The file that the pack starts with.
    module: Option<Item>,
    files: Vec<Item>,
}

#[derive(Serialize, Deserialize)]
struct Item {
    path: String,
    size: usize,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    executable: bool,
}

/// The pack of `bundle`. It starts with the file `module`, and `records` go in its `virgule` section.
#[cfg(feature = "author")]
pub(crate) fn encode(bundle: &Bundle, module: Option<&str>, records: &str) -> Vec<u8> {
    use crate::format::module::{COMPONENT_PREAMBLE, FILES_FORMAT, FILES_SECTION, SECTION_NAME, append_section};

    let (mut index, mut pack, mut contents) = (PackIndex::default(), COMPONENT_PREAMBLE.to_vec(), Vec::new());
    for (path, Contents { bytes, executable }) in bundle.files() {
        let item = Item { path: path.to_owned(), size: bytes.len(), executable: *executable };
        if Some(path) == module {
            (index.module, pack) = (Some(item), bytes.clone());
        } else {
            index.files.push(item);
            contents.extend_from_slice(bytes);
        }
    }
    append_section(&mut pack, SECTION_NAME, records.as_bytes());
    let rest = [format!("{}\n", serde_json::json!(index)).into_bytes(), contents].concat();
    append_section(&mut pack, FILES_SECTION, &[&[FILES_FORMAT][..], &[0; blake3::OUT_LEN], &rest].concat());
    let index_at = pack.len() - rest.len();
    let digest = digest_around(&pack, index_at);
    pack[index_at - blake3::OUT_LEN..index_at].copy_from_slice(digest.as_bytes());
    pack
}

/// What the module or pack `wasm` says of itself.
pub(crate) fn describe(wasm: &[u8], shown: &str) -> Result<Description> {
    Description::read(Cursor::new(wasm), wasm.len() as u64).map_err(|problem| invalid(shown, problem))
}

/// The files of a pack that messages call `shown`, and its digest.
pub(crate) fn decode(pack: &[u8], shown: &str, limits: &Limits) -> Result<(Bundle, blake3::Hash)> {
    let damaged = |how: &str| invalid(shown, Problem::new(format!("is damaged: {how}"), "download or pack it again"));
    let Packed { digest, index } = describe(pack, shown)?.packed.ok_or_else(|| invalid(shown, "is no pack"))?;
    if digest_around(pack, index.start as usize) != digest {
        return Err(damaged("its contents differ from its digest"));
    }
    let rest = &pack[index.start as usize..index.end as usize];
    let line_end = rest.iter().position(|&byte| byte == b'\n').ok_or_else(|| damaged("it lists no files"))?;
    let listed: PackIndex = serde_json::from_slice(&rest[..line_end]).map_err(|cause| damaged(&cause.to_string()))?;

    let mut bundle = Bundle::default();
    let mut take = |Item { path, size, executable }, from: &mut &[u8]| {
        let bytes = from.split_off(..size).ok_or_else(|| damaged(&format!("`{path}` is cut off")))?;
        bundle.add(path, Contents { bytes: bytes.to_vec(), executable }, shown, limits)
    };
    listed.module.map_or(Ok(()), |module| take(module, &mut &*pack))?;
    let mut contents = &rest[line_end + 1..];
    listed.files.into_iter().try_for_each(|item| take(item, &mut contents))?;
    Ok((bundle, digest))
}

fn invalid(shown: &str, problem: impl Into<Problem>) -> Error {
    Error::of(ErrorCode::InvalidModule, problem).after(format!("`{shown}` "))
}

/// The digest stands just before `index_at`.
fn digest_around(pack: &[u8], index_at: usize) -> blake3::Hash {
    blake3::Hasher::new().update(&pack[..index_at - blake3::OUT_LEN]).update(&pack[index_at..]).finalize()
}

#[cfg(all(test, feature = "author"))]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::format::module::COMPONENT_PREAMBLE;

    fn bundles() -> impl Strategy<Value = Bundle> {
        let contents = (prop::collection::vec(any::<u8>(), 0..200), any::<bool>());
        prop::collection::btree_map("[ab]/[aé\" ]{1,3}", contents, 0..5).prop_map(|files| {
            let mut bundle = Bundle::default();
            let module = ("commands/x.wasm".to_owned(), (COMPONENT_PREAMBLE.to_vec(), false));
            for (path, (bytes, executable)) in files.into_iter().chain([module]) {
                bundle.add(path, Contents { bytes, executable }, "p", &Limits::default()).unwrap();
            }
            bundle
        })
    }

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn a_pack_gives_back_its_files(bundle in bundles(), outer: bool) {
            let pack = encode(&bundle, outer.then_some("commands/x.wasm"), "");
            prop_assert_eq!(decode(&pack, "p", &Limits::default()).unwrap().0, bundle);
        }

        #[test]
        fn any_changed_or_missing_byte_is_noticed(bundle in bundles(), at: prop::sample::Index, flip in 1..=255_u8) {
            let mut pack = encode(&bundle, None, "{}");
            let at = at.index(pack.len());
            prop_assert!(decode(&pack[..at], "p", &Limits::default()).is_err());
            pack[at] ^= flip;
            prop_assert!(decode(&pack, "p", &Limits::default()).is_err());
        }
    }
}
