//! Recognises gzip, zstd and UTF-16 by their first bytes, and reads through them.

use std::io::{self, BufRead, BufReader, Cursor, Read};

use encoding_rs::{Decoder, Encoding, UTF_16BE, UTF_16LE};
use ruzstd::decoding::errors::{FrameDecoderError, ReadFrameHeaderError};
use ruzstd::decoding::{BlockDecodingStrategy, FrameDecoder};

pub type Stream = Box<dyn Read + Send + Sync>;

/// The bytes that tell an encoding.
pub const MAGIC_LEN: usize = 4;

/// Whether input that starts so must go through [`decoded`].
pub fn is_encoded(head: &[u8]) -> bool {
    is_gzip(head) || is_zstd(head) || utf16(head).is_some()
}

/// The stream as UTF-8, or whatever else it holds once it is unpacked.
pub fn decoded(stream: Stream) -> io::Result<Stream> {
    let (head, stream) = peek(stream)?;
    let (head, stream) = match &head {
        head if is_gzip(head) => peek(Box::new(flate2::read::MultiGzDecoder::new(stream)))?,
        head if is_zstd(head) => peek(Box::new(Zstd {
            input: BufReader::new(stream),
            frame: None,
        }))?,
        _ => (head, stream),
    };
    Ok(match utf16(&head) {
        Some(encoding) => Box::new(Utf16 {
            input: BufReader::with_capacity(1 << 16, stream),
            decoder: encoding.new_decoder_with_bom_removal(),
            output: Cursor::default(),
        }),
        None => stream,
    })
}

fn peek(mut stream: Stream) -> io::Result<(Vec<u8>, Stream)> {
    let mut head = Vec::new();
    stream
        .by_ref()
        .take(MAGIC_LEN as u64)
        .read_to_end(&mut head)?;
    Ok((head.clone(), Box::new(Cursor::new(head).chain(stream))))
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

/// Reads every frame of a zstd stream, where the crate's own reader stops after the first.
struct Zstd {
    input: BufReader<Stream>,
    frame: Option<FrameDecoder>,
}

impl Read for Zstd {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let damaged =
            |error: FrameDecoderError| io::Error::other(format!("damaged zstd data: {error}"));
        loop {
            match &mut self.frame {
                Some(frame) if frame.can_collect() > 0 => return frame.read(buffer),
                Some(frame) if frame.is_finished() => self.frame = None,
                Some(frame) => {
                    frame
                        .decode_blocks(&mut self.input, BlockDecodingStrategy::UptoBlocks(1))
                        .map_err(damaged)?;
                }
                None if self.input.fill_buf()?.is_empty() => return Ok(0),
                None => {
                    let mut frame = FrameDecoder::new();
                    match frame.init(&mut self.input) {
                        Ok(()) => self.frame = Some(frame),
                        Err(FrameDecoderError::ReadFrameHeaderError(
                            ReadFrameHeaderError::SkipFrame { length, .. },
                        )) => {
                            io::copy(
                                &mut self.input.by_ref().take(length.into()),
                                &mut io::sink(),
                            )?;
                        }
                        Err(error) => return Err(damaged(error)),
                    }
                }
            }
        }
    }
}
