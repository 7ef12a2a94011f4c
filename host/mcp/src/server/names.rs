//! Commands' names as clients can take them.

/// Models' APIs allow 64 characters, and clients put `mcp__server__` in front.
const MAX_LENGTH: usize = 48;
const DIGITS: usize = 10;

/// `code_todos` for `code:todos`. Where that would lose something, a digest of the name follows `__`.
///
/// So two commands never share a name, and none changes when another arrives.
pub(super) fn of(command: &str, reserved: &str) -> String {
    let is_plain = |c: char| c.is_ascii_alphanumeric() || c == '-';
    let mut name = command.replace(|c| !is_plain(c), "_");
    let loses_nothing = command.split(':').all(|part| !part.is_empty() && part.chars().all(is_plain));
    if loses_nothing && name.len() <= MAX_LENGTH && name != reserved {
        return name;
    }
    name.truncate(MAX_LENGTH - DIGITS - 2);
    format!("{name}__{}", &blake3::hash(command.as_bytes()).to_hex()[..DIGITS])
}

#[cfg(test)]
mod tests {
    use proptest::{prelude::*, test_runner::RngSeed};

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..<_>::default() })]

        #[test]
        fn names_fit_and_stay_distinct(commands in prop::collection::hash_set("(x{46})?[aS:_é.]{1,3}", 0..60)) {
            let names: std::collections::HashSet<_> = commands.iter().map(|command| of(command, "S")).collect();
            prop_assert_eq!(names.len(), commands.len());
            let fits = |name: &String| name.len() <= MAX_LENGTH && name != "S" && name.bytes().all(|c| c.is_ascii_alphanumeric() || c == b'_');
            prop_assert!(names.iter().all(fits));
        }
    }
}
