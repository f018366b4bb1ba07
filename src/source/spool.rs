//! Holds input that cannot be read back from where it came: pipes, and compressed or transcoded files.
//!
//! All spools share one private, unlinked temporary file, so that none costs a descriptor.

use std::fs::File;
use std::io;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicU64, Ordering};

use parking_lot::RwLock;

use super::files::{read_at, write_at};
use super::limits::{SPOOL_BYTES, SPOOLED_INPUT_BYTES};

#[derive(Debug, Default)]
pub struct Spool {
    extents: RwLock<Vec<Extent>>,
}

#[derive(Clone, Copy, Debug)]
struct Extent {
    offset: u64,
    stored_at: u64,
    len: u64,
}

impl Spool {
    pub fn len(&self) -> u64 {
        self.extents
            .read()
            .last()
            .map_or(0, |last| last.offset + last.len)
    }

    /// Only one thread may append to a spool.
    pub fn append(&self, bytes: &[u8]) -> io::Result<()> {
        static USED: AtomicU64 = AtomicU64::new(0);
        let offset = self.len();
        let len = bytes.len() as u64;
        let refuse = |what: &str, limit: u64| {
            io::Error::other(format!("{what} the limit of {} GiB", limit >> 30))
        };
        if offset + len > SPOOLED_INPUT_BYTES {
            return Err(refuse(
                "the rest is not read: decoded, the input is over",
                SPOOLED_INPUT_BYTES,
            ));
        }
        let stored_at = USED.fetch_add(len, Ordering::Relaxed);
        if stored_at + len > SPOOL_BYTES {
            return Err(refuse(
                "the rest is not read: piped and compressed inputs have reached",
                SPOOL_BYTES,
            ));
        }
        write_at(store()?, bytes, stored_at)?;
        let mut extents = self.extents.write();
        match extents.last_mut() {
            Some(last) if last.stored_at + last.len == stored_at => last.len += len,
            _ => extents.push(Extent {
                offset,
                stored_at,
                len,
            }),
        }
        Ok(())
    }

    /// Fills as much of `buffer` as the spool holds.
    pub fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        let extents = self.extents.read();
        let mut filled = 0;
        for extent in
            &extents[extents.partition_point(|extent| extent.offset + extent.len <= offset)..]
        {
            let skip = offset + filled as u64 - extent.offset;
            let len = (buffer.len() - filled)
                .min(usize::try_from(extent.len - skip).unwrap_or(usize::MAX));
            let read = read_at(
                store()?,
                &mut buffer[filled..filled + len],
                extent.stored_at + skip,
            )?;
            filled += read;
            if filled == buffer.len() || read < len {
                break;
            }
        }
        Ok(filled)
    }
}

fn store() -> io::Result<&'static File> {
    static STORE: OnceLock<File> = OnceLock::new();
    if let Some(file) = STORE.get() {
        return Ok(file);
    }
    let explain = |error| {
        io::Error::other(format!(
            "cannot make a temporary file: {}",
            super::describe_error(&error)
        ))
    };
    let file = tempfile::tempfile().map_err(explain)?;
    Ok(STORE.get_or_init(|| file))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spools_that_grow_in_turn_stay_apart() {
        let (first, second) = (Spool::default(), Spool::default());
        for (a, b) in [("ab", "12"), ("cd", "34"), ("ef", "56")] {
            first.append(a.as_bytes()).unwrap();
            second.append(b.as_bytes()).unwrap();
        }
        let mut buffer = [0; 8];
        assert_eq!(first.read_at(&mut buffer, 1).unwrap(), 5);
        assert_eq!(&buffer[..5], b"bcdef");
    }

    #[test]
    fn input_past_the_limit_is_refused_with_the_limit() {
        let spool = Spool::default();
        spool.extents.write().push(Extent {
            offset: 0,
            stored_at: 0,
            len: SPOOLED_INPUT_BYTES,
        });
        assert!(
            spool
                .append(b"x")
                .unwrap_err()
                .to_string()
                .contains("limit of 2 GiB")
        );
    }
}
