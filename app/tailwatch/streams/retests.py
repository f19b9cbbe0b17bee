"""Whether a stream has had a part before. A source numbers its parts as it meets them."""

from tailwatch.arrays import Record, Records
from tailwatch.compiled import inner

# After this many old parts on end, the serials are taken to have started over. The retest pass of a
# real wafer of 1,456 dies had 113.
_LONGEST_RETEST_PASS = 300
_LOW_BITS = 2**32 - 1


@inner
def is_retest(track: Record, marks: Records, part: int) -> bool:
    """Call once for each value."""
    if part > track.newest_part:
        track.has_parts |= track.newest_part > 0
        track.newest_part, track.old_parts = part, 0
        return False
    track.old_parts += 1
    # A serial that has never changed may be a placeholder or a golden board.
    if not track.has_parts or track.old_parts > _LONGEST_RETEST_PASS:
        return False
    if place_of(track, marks, part) >= 0:
        return True
    # A part from before all that the stream remembers is taken to have been here then.
    oldest = marks[track.ring_at + track.ring_next].part
    return bool(track.ring_filled == track.ring_size and part < whole_number(track, oldest))


@inner
def place_of(track: Record, marks: Records, part: int) -> int:
    """Where in the shared arrays the part's first try is, or -1."""
    for place in range(track.ring_at, track.ring_at + track.ring_filled):
        if marks[place].part == part & _LOW_BITS:
            return int(place)
    return -1


@inner
def whole_number(track: Record, low_bits: int) -> int:
    """A mark keeps only the low bits of its part's number."""
    return int(track.newest_part - ((track.newest_part - low_bits) & _LOW_BITS))
