//! Every kind of finding. `docs/reference/codes.md` explains each.

use crate::ErrorCode;

/// Declares the codes once, so that the list of all of them cannot miss one.
macro_rules! codes {
    ($($variant:ident = $name:literal,)*) => {
        /// What kind of finding a [`Diagnostic`](super::Diagnostic) is.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[allow(dead_code, reason = "the list is the same whichever features make the findings")]
        pub(crate) enum DiagnosticCode {
            /// A failure that did not end the work.
            Error(ErrorCode),
            $($variant,)*
        }

        impl DiagnosticCode {
            #[cfg(test)]
            const OWN: &[Self] = &[$(Self::$variant,)*];

            /// The stable name.
            pub fn as_str(self) -> &'static str {
                match self {
                    Self::Error(code) => code.as_str(),
                    $(Self::$variant => $name,)*
                }
            }
        }
    };
}

codes! {
    AmbiguousName = "ambiguous-name",
    CacheUnusable = "cache-unusable",
    Confined = "confined",
    Dependency = "dependency",
    DuplicateKey = "duplicate-key",
    DuplicatePlugin = "duplicate-plugin",
    EmptyFile = "empty-file",
    HeaderEndsComment = "header-ends-comment",
    InterruptedCommit = "interrupted-commit",
    InvalidCapabilities = "invalid-capabilities",
    InvalidManifest = "invalid-manifest",
    InvalidRule = "invalid-rule",
    InvalidScript = "invalid-script",
    InvalidServer = "invalid-server",
    InvalidValue = "invalid-value",
    InvalidYaml = "invalid-yaml",
    KeySpelling = "key-spelling",
    LastGood = "last-good",
    LeavesFolder = "leaves-folder",
    LeftOut = "left-out",
    LegacyEncoding = "legacy-encoding",
    LikelyPlaceholder = "likely-placeholder",
    LikelyReference = "likely-reference",
    LikelySpan = "likely-span",
    LinkAsText = "link-as-text",
    LinkLoop = "link-loop",
    Log = "log",
    LooseJson = "loose-json",
    Misplaced = "misplaced",
    MissingArgument = "missing-argument",
    MissingDescription = "missing-description",
    MissingFile = "missing-file",
    NoCommands = "no-commands",
    NoPlugins = "no-plugins",
    Nonconforming = "nonconforming",
    NotAttached = "not-attached",
    OwnTmp = "own-tmp",
    PackAsModule = "pack-as-module",
    PositionDiffers = "position-differs",
    RemotePlugins = "remote-plugins",
    ScriptLineEndings = "script-line-endings",
    ServerNotStarted = "server-not-started",
    Shadowed = "shadowed",
    ShellOff = "shell-off",
    Skipped = "skipped",
    SpanFailed = "span-failed",
    SpanRefused = "span-refused",
    SpanUnparsed = "span-unparsed",
    StaleModule = "stale-module",
    Stderr = "stderr",
    Stdout = "stdout",
    TurnedOff = "turned-off",
    UnclosedHeader = "unclosed-header",
    UnhonouredSetting = "unhonoured-setting",
    UnknownKey = "unknown-key",
    UnknownVariable = "unknown-variable",
    Unsynced = "unsynced",
    UnusableCapability = "unusable-capability",
    UnusedArgument = "unused-argument",
    UnusedParts = "unused-parts",
}

impl From<ErrorCode> for DiagnosticCode {
    fn from(code: ErrorCode) -> Self {
        Self::Error(code)
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn the_manual_has_a_row_for_each_code_and_for_no_other() {
        let page = concat!(env!("CARGO_MANIFEST_DIR"), "/../../docs/reference/codes.md");
        let page = std::fs::read_to_string(page).unwrap();
        let rows: BTreeSet<_> = page.lines().filter_map(|line| line.strip_prefix("| `")?.split('`').next()).collect();

        let errors = ErrorCode::ALL.iter().map(|code| code.as_str());
        let codes: BTreeSet<_> = DiagnosticCode::OWN.iter().map(|code| code.as_str()).chain(errors).collect();
        assert_eq!(rows, codes);
    }
}
