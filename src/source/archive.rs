//! Reads the JSON members of a ZIP archive as one stream, in the order of their names.

use std::fs::File;
use std::io::{self, Cursor, Read, Seek, SeekFrom};

use flate2::CrcReader;
use flate2::read::DeflateDecoder;
use zip::{CompressionMethod, ZipArchive};

use super::encoding::Stream;
use super::zstd::Zstd;

/// Where the first member's name has its length, and where it starts.
const NAME_LENGTH_AT: usize = 26;
const NAME_AT: usize = 30;

/// Whether input starts like an archive whose first member is JSON. Other archives are not opened.
pub fn holds_json(head: &[u8]) -> bool {
    let Some(&[low, high]) = head.get(NAME_LENGTH_AT..NAME_LENGTH_AT + 2) else {
        return false;
    };
    let name = head.get(NAME_AT..NAME_AT + usize::from(u16::from_le_bytes([low, high])));
    is_archive(head) && name.is_some_and(|name| name.ends_with(b".json") || name.ends_with(b"/"))
}

pub fn is_archive(head: &[u8]) -> bool {
    head.starts_with(b"PK\x03\x04")
}

pub struct Archive {
    file: File,
    /// The next one is last.
    members: Vec<Member>,
    current: Option<OpenMember>,
}

struct Member {
    name: String,
    method: CompressionMethod,
    start: u64,
    length: u64,
    checksum: u32,
}

struct OpenMember {
    member: Member,
    bytes: CrcReader<Stream>,
}

impl Archive {
    /// Of members with one name, the last counts.
    pub fn new(file: File) -> io::Result<Archive> {
        let mut archive = ZipArchive::new(io::BufReader::new(file))?;
        let mut members = Vec::new();
        for number in 0..archive.len() {
            let entry = archive.by_index_raw(number)?;
            if entry.name_raw().ends_with(b".json")
                && let Some(start) = entry.data_start()
            {
                members.push(Member {
                    name: String::from_utf8_lossy(entry.name_raw()).into_owned(),
                    method: entry.compression(),
                    start,
                    length: entry.compressed_size(),
                    checksum: entry.crc32(),
                });
            }
        }
        members.sort_by(|a, b| b.name.cmp(&a.name));
        Ok(Archive {
            file: archive.into_inner().into_inner(),
            members,
            current: None,
        })
    }

    fn open(&mut self, member: Member) -> io::Result<OpenMember> {
        let mut file = self.file.try_clone()?;
        file.seek(SeekFrom::Start(member.start))?;
        let packed = file.take(member.length);
        let bytes: Stream = match member.method {
            CompressionMethod::STORE => Box::new(packed),
            CompressionMethod::DEFLATE => Box::new(DeflateDecoder::new(packed)),
            CompressionMethod::ZSTD => Box::new(Zstd::new(Box::new(packed))),
            method => {
                return Err(io::Error::other(format!(
                    "{} is packed by {method}",
                    member.name
                )));
            }
        };
        Ok(OpenMember {
            member,
            bytes: CrcReader::new(bytes),
        })
    }
}

impl Read for Archive {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut open = match self.current.take() {
            Some(open) => open,
            None => match self.members.pop() {
                Some(member) => self.open(member)?,
                None => return Ok(0),
            },
        };
        let length = open.bytes.read(buffer)?;
        if length > 0 || buffer.is_empty() {
            self.current = Some(open);
            return Ok(length);
        }
        if open.bytes.crc().sum() != open.member.checksum {
            return Err(io::Error::other(format!(
                "{} has a wrong checksum",
                open.member.name
            )));
        }
        Cursor::new("\n").read(buffer)
    }
}
