//! The file of `--audit`.

use std::{fs::File, io::Write, path::PathBuf};

use virgule::{Audit, Error, ErrorCode, Result};

use crate::output::Output;

/// The file is opened now, so that no command runs whose record has nowhere to go.
pub fn appender(path: PathBuf) -> Result<impl Fn(&Audit) + Send + Sync> {
    let opened = File::options().create(true).append(true).open(&path);
    let problem = move |cause| format!("cannot write audit records to `{}`: {cause}", path.display());
    let file = opened.map_err(|cause| Error::new(ErrorCode::Io, problem(cause)))?;
    Ok(move |record: &Audit| {
        // One write for each line, so that several processes can share the file.
        if let Err(cause) = (&file).write_all(format!("{}\n", serde_json::json!(record)).as_bytes()) {
            Output::text(false).interim_error(&problem(cause));
        }
    })
}
