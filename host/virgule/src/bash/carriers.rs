//! Files that carry an argument from one command to another.
//!
//! They are known by their last name alone, so that neither `cd` nor a longer spelling hides one.

use super::{field::Field, walk::Walker};

/// Their last word gets what the others hold.
const COPIERS: [&str; 4] = ["cp", "install", "ln", "mv"];

impl Walker<'_> {
    /// Marks `word` if it names a file that an argument was written to.
    pub fn note_carrier(&mut self, word: &mut Field) {
        word.names_a_carrier = self.taint.files.contains(&last_name(word));
        self.arguments_met += usize::from(word.names_a_carrier);
    }

    pub fn carry_in(&mut self, files: &[Field]) {
        let real = files.iter().filter(|file| !file.text.starts_with("/dev/"));
        self.taint.files.extend(real.map(last_name).filter(|name| !name.is_empty()));
    }
}

/// The files that a command fills with its input, or with what its other files hold.
pub(super) fn filled_by(words: &[Field], stdin_tainted: bool) -> Vec<Field> {
    let Some((first, rest)) = words.split_first() else { return Vec::new() };
    let name = first.program().unwrap_or_default();
    let is_copy = rest.iter().any(|word| word.names_a_carrier) || stdin_tainted;
    let files = match name {
        "tee" | "sponge" | "dd" if is_copy => rest,
        _ if is_copy && COPIERS.contains(&name) => &rest[rest.len().saturating_sub(1)..],
        _ => &[],
    };
    files.iter().filter(|file| !file.text.starts_with('-')).cloned().collect()
}

/// `$tmp` for `${tmp}`, and `x` for `out/x` or `--file=x`.
fn last_name(file: &Field) -> String {
    file.text.rsplit(['/', '=']).next().unwrap_or_default().replace(['{', '}'], "")
}
