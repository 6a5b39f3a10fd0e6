//! Integers in the byte order of the machine that wrote a file.

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Endian {
    #[default]
    Little,
    Big,
}

/// Each reader gives `None` if `bytes` ends before the integer at `at` does.
impl Endian {
    pub const BOTH: [Self; 2] = [Self::Little, Self::Big];

    #[inline]
    pub fn u16(self, bytes: &[u8], at: usize) -> Option<u16> {
        self.little(bytes, at).map(u16::from_le_bytes)
    }

    #[inline]
    pub fn u32(self, bytes: &[u8], at: usize) -> Option<u32> {
        let value = u32::from_le_bytes(*bytes.get(at..)?.first_chunk()?);
        Some(match self {
            Self::Little => value,
            Self::Big => value.swap_bytes(),
        })
    }

    pub fn i64(self, bytes: &[u8], at: usize) -> Option<i64> {
        self.little(bytes, at).map(i64::from_le_bytes)
    }

    #[inline]
    fn little<const N: usize>(self, bytes: &[u8], at: usize) -> Option<[u8; N]> {
        let mut field = *bytes.get(at..)?.first_chunk()?;
        if self == Self::Big {
            field.reverse();
        }
        Some(field)
    }
}
