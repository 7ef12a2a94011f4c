//! A quick way to rule out a name before it is matched.

/// Which characters some texts have, in either case. It may claim more than they have, and never fewer.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Letters(u128);

impl Letters {
    pub const ALL: Self = Self(u128::MAX);

    pub fn of<'a>(texts: impl IntoIterator<Item = &'a str>) -> Self {
        // An accented letter may match a plain one.
        let bits = |byte: u8| if byte.is_ascii() { 1 << byte.to_ascii_lowercase() } else { Self::ALL.0 };
        Self(texts.into_iter().flat_map(str::bytes).map(bits).fold(0, |all, more| all | more))
    }

    /// How many of `wanted` it lacks.
    pub fn lacks(self, wanted: Self) -> u32 {
        (wanted.0 & !self.0).count_ones()
    }
}
