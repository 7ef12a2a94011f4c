//! Telling that a file has changed, without reading it.

use std::fs::Metadata;

/// Differs when a file has been written or replaced.
#[derive(Clone, PartialEq, Hash)]
pub(crate) struct Stamp {
    length: u64,
    modified: Option<std::time::SystemTime>,
    /// Its inode, and when that last changed. No program can choose these.
    #[cfg(unix)]
    identity: (u64, i64, i64),
    #[cfg(not(unix))]
    created: Option<std::time::SystemTime>,
}

impl Stamp {
    /// Whether a program cannot keep a file's stamp while it changes the file.
    pub const IS_PROOF: bool = cfg!(unix);

    pub fn of(metadata: &Metadata) -> Self {
        #[cfg(unix)]
        use std::os::unix::fs::MetadataExt;
        Self {
            length: metadata.len(),
            modified: metadata.modified().ok(),
            #[cfg(unix)]
            identity: (metadata.ino(), metadata.ctime(), metadata.ctime_nsec()),
            #[cfg(not(unix))]
            created: metadata.created().ok(),
        }
    }

    /// Whether any write from now on gives another stamp. One in the same tick of the disk's clock would not.
    pub fn is_settled(&self) -> bool {
        #[cfg(unix)]
        {
            use std::time::{Duration, SystemTime};
            let (_, seconds, nanoseconds) = self.identity;
            let tick = Duration::from_millis(if nanoseconds == 0 { 2000 } else { 50 });
            let changed = Duration::new(seconds.max(0) as u64, nanoseconds as u32);
            SystemTime::UNIX_EPOCH.elapsed().is_ok_and(|now| now.saturating_sub(tick) > changed)
        }
        #[cfg(not(unix))]
        false
    }
}
