//! Recognises gzip, zstd and UTF-16 by their first bytes, and reads through them.

use std::io::{self, BufRead, BufReader, Cursor, Read};

use encoding_rs::{Decoder, Encoding, UTF_16BE, UTF_16LE};

use super::zstd::Zstd;

pub type Stream = Box<dyn Read + Send + Sync>;

/// The bytes that tell an encoding.
pub const MAGIC_LEN: usize = 4;

/// Whether input that starts so must go through [`decoded`].
pub fn is_encoded(head: &[u8]) -> bool {
    is_gzip(head) || is_zstd(head) || utf16(head).is_some()
}

/// The stream as UTF-8, or whatever else it holds once it is unpacked.
pub fn decoded(stream: Stream) -> io::Result<Stream> {
    let mut peeked = Peeked::new(stream)?;
    if is_gzip(&peeked.head) {
        peeked = Peeked::new(Box::new(flate2::read::MultiGzDecoder::new(
            peeked.into_stream(),
        )))?;
    } else if is_zstd(&peeked.head) {
        peeked = Peeked::new(Box::new(Zstd::new(peeked.into_stream())))?;
    }
    let Some(encoding) = utf16(&peeked.head) else {
        return Ok(peeked.into_stream());
    };
    Ok(Box::new(Utf16 {
        input: BufReader::with_capacity(1 << 16, peeked.into_stream()),
        decoder: encoding.new_decoder_with_bom_removal(),
        output: Cursor::default(),
    }))
}

/// A stream whose first bytes have been read.
struct Peeked {
    head: Vec<u8>,
    rest: Stream,
}

impl Peeked {
    fn new(mut stream: Stream) -> io::Result<Peeked> {
        let mut head = Vec::new();
        stream
            .by_ref()
            .take(MAGIC_LEN as u64)
            .read_to_end(&mut head)?;
        Ok(Peeked { head, rest: stream })
    }

    fn into_stream(self) -> Stream {
        Box::new(Cursor::new(self.head).chain(self.rest))
    }
}

fn is_gzip(head: &[u8]) -> bool {
    head.starts_with(b"\x1f\x8b")
}

fn is_zstd(head: &[u8]) -> bool {
    matches!(
        head,
        [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..]
    )
}

fn utf16(head: &[u8]) -> Option<&'static Encoding> {
    match head {
        [0xff, 0xfe, 0, 0, ..] => None,
        [0xff, 0xfe, ..] | [9..=126, 0, 9..=126, 0, ..] => Some(UTF_16LE),
        [0xfe, 0xff, ..] | [0, 9..=126, 0, 9..=126, ..] => Some(UTF_16BE),
        _ => None,
    }
}

/// Never flushes its decoder: half a character at the end may be completed by the next write.
struct Utf16 {
    input: BufReader<Stream>,
    decoder: Decoder,
    output: Cursor<String>,
}

impl Read for Utf16 {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.output.fill_buf()?.is_empty() {
            let input = self.input.fill_buf()?;
            if input.is_empty() {
                break;
            }
            let mut text = String::with_capacity(input.len() * 2 + 16);
            let (_, read, _) = self.decoder.decode_to_string(input, &mut text, false);
            self.input.consume(read);
            self.output = Cursor::new(text);
        }
        self.output.read(buffer)
    }
}
