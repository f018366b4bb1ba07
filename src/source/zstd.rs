//! Reads every frame of a zstd stream, checks its checksum, and gives all that comes before any damage.

use std::io::{self, BufRead, BufReader, Read};

use ruzstd::decoding::errors::{FrameDecoderError, ReadFrameHeaderError};
use ruzstd::decoding::{BlockDecodingStrategy, FrameDecoder};

use super::encoding::Stream;

/// An empty last block, and room for a checksum. The decoder holds a window of output back until it has seen these.
const FRAME_END: [u8; 7] = [1, 0, 0, 0, 0, 0, 0];

pub struct Zstd {
    input: BufReader<Stream>,
    frame: Option<FrameDecoder>,
    /// It is reported once all that was decoded has been read.
    damage: Option<io::Error>,
}

impl Zstd {
    pub fn new(input: Stream) -> Zstd {
        Zstd {
            input: BufReader::new(input),
            frame: None,
            damage: None,
        }
    }

    fn start_frame(&mut self) -> io::Result<()> {
        let mut frame = FrameDecoder::new();
        match frame.init(&mut self.input) {
            Ok(()) => self.frame = Some(frame),
            Err(FrameDecoderError::ReadFrameHeaderError(ReadFrameHeaderError::SkipFrame {
                length,
                ..
            })) => {
                io::copy(
                    &mut self.input.by_ref().take(length.into()),
                    &mut io::sink(),
                )?;
            }
            Err(error) => return Err(damaged(&error)),
        }
        Ok(())
    }
}

impl Read for Zstd {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let Some(frame) = &mut self.frame else {
                if self.input.fill_buf()?.is_empty() {
                    return Ok(0);
                }
                self.start_frame()?;
                continue;
            };
            if frame.can_collect() > 0 {
                return frame.read(buffer);
            }
            if let Some(damage) = self.damage.take() {
                return Err(damage);
            }
            if frame.is_finished() {
                verify(frame)?;
                self.frame = None;
            } else if let Err(error) =
                frame.decode_blocks(&mut self.input, BlockDecodingStrategy::UptoBlocks(1))
            {
                self.damage = Some(damaged(&error));
                // If even this fails, there is nothing more to recover.
                let _ = frame.decode_blocks(&FRAME_END[..], BlockDecodingStrategy::All);
            }
        }
    }
}

fn verify(frame: &FrameDecoder) -> io::Result<()> {
    match frame.get_checksum_from_data() {
        Some(recorded) if Some(recorded) != frame.get_calculated_checksum() => {
            Err(io::Error::other("the zstd checksum does not match"))
        }
        _ => Ok(()),
    }
}

fn damaged(error: &FrameDecoderError) -> io::Error {
    io::Error::other(format!("zstd: {error}"))
}
