//! The file of `--audit`.

use std::{fs::File, io::Write, path::Path};

use virgule::Audit;

use crate::output::Output;

/// One write for each line, so that several processes can share the file.
pub fn append(path: &Path, record: &Audit) {
    let line = format!("{}\n", serde_json::json!(record));
    if let Err(cause) =
        File::options().create(true).append(true).open(path).and_then(|mut file| file.write_all(line.as_bytes()))
    {
        Output::text(false).interim_error(&format!("cannot write the audit record to `{}`: {cause}", path.display()));
    }
}
