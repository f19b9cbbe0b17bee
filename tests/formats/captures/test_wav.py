import struct

import pytest

from tailwatch.formats.captures.wav import read_wav
from tailwatch.formats.errors import FormatError


def wav(channels, stated_size, body):
    layout = struct.pack("<HHIIHH", 1, channels, 8000, 24000 * channels, 3 * channels, 24)
    return (
        b"RIFF\0\0\0\0WAVEfmt \x10\0\0\0" + layout + b"data" + struct.pack("<I", stated_size) + body
    )


@pytest.mark.parametrize("channels", [1, 2, 3, 7])
def test_sox_in_a_pipe_states_a_size_in_whole_frames_and_pads_an_odd_end(channels):
    frame = 3 * channels
    body = b"\0\0\x40" * channels * 3
    samples, _ = read_wav(wav(channels, 0x7FFFF000 // frame * frame, body + bytes(len(body) % 2)))
    assert samples.tolist() == [[0.5] * channels] * 3


def test_a_file_that_is_really_cut_short_is_refused():
    with pytest.raises(FormatError, match="cut short"):
        read_wav(wav(1, 3000, bytes(300)))
