"""Index the lines of a long text file, working on its bytes for speed."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from corrfit.arrays import Ints, Mask
from corrfit.tables.encoding import decode_text

_SCAN_BYTES = 1 << 18  # a multiple of 64, and small enough to stay in the processor's cache


class LineIndex:
    """The byte offset of each line. Lines are numbered from 0.

    `head` holds the first lines as text. The rest is not decoded if it is plain ASCII.
    """

    def __init__(self, data: bytes, source: str, encoding: str | None, head: int) -> None:
        self._index_lines(data)
        cut = self.starts[min(head, len(self))]
        if self._is_plain_from(cut):
            text, self.encoding = decode_text(data[:cut], source, encoding)
        else:
            text, self.encoding = decode_text(data, source, encoding)
            self._index_lines(text.encode())
        self.head = text.split("\n", head)[:head]
        self._counts: dict[str, Ints] = {}

    def _index_lines(self, data: bytes) -> None:
        self.data, self.codes = data, np.frombuffer(data, np.uint8)
        ends = [
            np.flatnonzero(codes == ord("\n")) + (at + 1) for at, codes in self._iterate_chunks()
        ]
        last = [] if data.endswith(b"\n") else [[len(data)]]
        self.starts: Ints = np.concatenate([[0], *ends, *last])  # and where the last line ends

    def _iterate_chunks(self) -> Iterator[tuple[int, NDArray[np.uint8]]]:
        for at in range(0, len(self.codes), _SCAN_BYTES):
            yield at, self.codes[at : at + _SCAN_BYTES]

    def _is_plain_from(self, cut: int) -> bool:
        """Whether the bytes from offset `cut` are ASCII text with ordinary line ends."""
        rest = self.codes[cut:].view(np.int8)  # in which all that is not ASCII is negative
        if not len(rest) or rest.min() <= 0 or self.data.endswith(b"\x1a"):
            return False
        if b"\r" not in self.data:
            return True
        returns = sum(np.count_nonzero(codes == ord("\r")) for _, codes in self._iterate_chunks())
        ends = self.starts[1:][(self.starts[1:] > 1) & (self.codes[self.starts[1:] - 1] == 10)]
        return bool(returns == np.count_nonzero(self.codes[ends - 2] == ord("\r")))

    def __len__(self) -> int:
        return len(self.starts) - 1

    def join_lines(self, numbers: Ints) -> bytes:
        """Return the bytes of these lines, whose numbers must be in increasing order."""
        if not len(numbers):
            return b""
        gaps = np.flatnonzero(np.diff(numbers) > 1)
        starts = self.starts[numbers[np.append(0, gaps + 1)]].tolist()
        stops = self.starts[numbers[np.append(gaps, -1)] + 1].tolist()
        return b"".join([self.data[a:b] for a, b in zip(starts, stops, strict=True)])

    def get_first_bytes(self, numbers: Ints) -> bytes:
        return self.codes[self.starts[numbers]].tobytes()

    def find_empty_lines(self) -> Mask:
        firsts = self.codes[self.starts[:-1]]
        empty: Mask = (firsts == ord("\n")) | (firsts == ord("\r"))
        return empty

    def count_cells(self, delimiter: str) -> Ints:
        """Count the cells on each line, ignoring quotes."""
        if delimiter not in self._counts:
            self._counts[delimiter] = self._count_cells(delimiter)
        return self._counts[delimiter]

    def _count_cells(self, delimiter: str) -> Ints:
        if delimiter != " ":
            marks = self._pack_bits(codes == ord(delimiter) for _, codes in self._iterate_chunks())
            return np.diff(_count_before(marks, self.starts)) + 1
        ink = self._pack_bits(codes > ord(" ") for _, codes in self._iterate_chunks())
        return np.diff(_count_before(ink & ~_shift_forward(ink), self.starts))

    def find_quoted_lines(self, delimiter: str) -> tuple[Mask, Mask, Ints]:
        """Find the lines with an open quote, and those whose quotes may not enclose whole cells.

        The third result is the number of delimiters that quotes hide on each line.
        """
        if b'"' not in self.data:
            none = np.zeros(len(self), dtype=bool)
            return none, none, np.zeros(len(self), dtype=np.intp)
        quotes, marks, ends = (
            self._pack_bits(codes == ord(sign) for _, codes in self._iterate_chunks())
            for sign in ('"', delimiter, "\n")
        )
        inside = quotes.copy()  # becomes 1 wherever the number of quotes so far is odd
        for shift in (1, 2, 4, 8, 16, 32):
            inside ^= inside << np.uint64(shift)
        follows_odd = np.cumsum(inside >> np.uint64(63))[:-1] % 2 == 1
        inside[1:][follows_odd] = ~inside[1:][follows_odd]
        before = _count_before(quotes, self.starts)
        is_reversed = before[:-1] % 2 == 1  # by an open quote on an earlier line

        def count_inside(bits: NDArray[np.uint64]) -> Ints:
            counts = np.diff(_count_before(bits & inside, self.starts))
            if is_reversed.any():
                outside = np.diff(_count_before(bits & ~inside, self.starts))
                return np.where(is_reversed, outside, counts)
            return counts

        hidden = count_inside(marks)
        within_cell = count_inside(quotes & ~_shift_forward(marks | ends | quotes)) > 0
        return np.diff(before) % 2 == 1, (hidden > 0) & (within_cell | (delimiter == " ")), hidden

    def _pack_bits(self, masks: Iterator[Mask]) -> NDArray[np.uint64]:
        """Pack the masks into one bit for each byte of the file, with at least one spare bit."""
        padding = np.zeros(16 - (len(self.data) + 7) // 8 % 8, np.uint8)
        bits = [np.packbits(mask, bitorder="little") for mask in masks]
        return np.concatenate([*bits, padding]).view("<u8")


def _shift_forward(bits: NDArray[np.uint64]) -> NDArray[np.uint64]:
    """Mark each byte that follows a marked one."""
    return bits << np.uint64(1) | np.roll(bits, 1) >> np.uint64(63)


def _count_before(marks: NDArray[np.uint64], offsets: Ints) -> Ints:
    """Count the bits that are set before each offset."""
    word = offsets >> 6
    through = np.cumsum(np.bitwise_count(marks), dtype=np.intp)[word]
    counts: Ints = through - np.bitwise_count(marks[word] >> (offsets & 63).view(np.uint64))
    return counts
