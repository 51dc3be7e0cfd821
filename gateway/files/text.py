"""Bytes to lines of text, whatever the encoding and the line ends."""

import codecs
import re
from collections.abc import Iterator
from pathlib import Path

from gateway.files.source import Source
from stream_core.errors import RecordingError

MAX_LINE_BYTES = 1 << 20
# An index of 100,000 files with many labels is smaller.
MAX_SMALL_FILE_BYTES = 32 << 20
# UTF-32 comes first: its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROL_CODES = bytes([*range(1, 9), *range(14, 26), *range(28, 32)])
# Western text has accents here and there. Another script's code page has runs of such bytes, and UTF-8 with one bad
# byte has its pairs. Shift JIS has these first bytes, which Western Windows leaves almost unused.
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{4}|[\xc2-\xc5][\x80-\xbf]|[\x81-\x83\x88\x89\x8b\x8d\x8f\x90\x9d]")


def read_text(path: Path) -> str:
    """The text of a small file, such as a config, with plain line ends."""
    try:
        source = Source.of_file(path, str(path))
    except OSError as error:
        raise RecordingError(f"{path} can't be read: {error.strerror}. Check the name and the folder.") from error
    data = small_file(source)
    try:
        return data.decode()
    except UnicodeDecodeError as error:
        if _NOT_WESTERN.search(data):
            line = data.count(b"\n", 0, error.start) + 1
            raise RecordingError(
                f"{path}, line {line}: the text is not UTF-8, and its code page can't be told. Save it as UTF-8."
            ) from None
        return decode(data)


def small_file(source: Source) -> bytes:
    """All the lines of a source that is to be held in memory."""
    data = bytearray()
    for block in line_blocks(source):
        data += block
        if len(data) > MAX_SMALL_FILE_BYTES:
            raise RecordingError(
                f"{source.name} is over the limit of {MAX_SMALL_FILE_BYTES >> 20} MB. Is it the right file?"
            )
    if source.damage and not data:
        raise RecordingError(f"{source.name} {source.damage}. Copy or export it again.")
    return bytes(data)


def decode(data: bytes) -> str:
    """UTF-8 if it is that, and otherwise the Western code page of Windows."""
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="replace")


def is_text(head: bytes) -> bool:
    """Whether a file begins like text. Random bytes hold a control code in every ten."""
    if encoding := _wide_encoding(head):
        head = head.decode(encoding, errors="replace").encode()
    return len(head) - len(head.translate(None, _CONTROL_CODES)) <= len(head) // 100


def head_text(source: Source) -> str:
    """The first lines, the last of which may be cut."""
    encoding = _wide_encoding(source.head)
    return (source.head.decode(encoding, errors="replace") if encoding else decode(source.head)).lstrip("\ufeff")


def narrow_blocks(source: Source) -> Iterator[bytes]:
    """The bytes with no byte-order mark, and in UTF-8 if they were in UTF-16 or UTF-32."""
    encoding = _wide_encoding(source.head)
    decoder = codecs.getincrementaldecoder(encoding)(errors="replace") if encoding else None
    for number, block in enumerate(source.blocks()):
        if decoder:
            block = decoder.decode(block).encode()
        while not number and block.startswith(codecs.BOM_UTF8):
            block = block[len(codecs.BOM_UTF8) :]
        yield block


def line_blocks(source: Source) -> Iterator[bytes]:
    """Blocks of whole lines that end in a line feed. A last line that has none comes as a block of its own."""
    rest = b""
    for block in narrow_blocks(source):
        # A final carriage return may be half of a line end.
        end = block.rfind(b"\n") + 1 or block.rfind(b"\r", 0, -1) + 1
        lines, rest = (rest + memoryview(block)[:end], block[end:]) if end else (b"", rest + block)
        if len(rest) > MAX_LINE_BYTES:
            raise RecordingError(
                f"{source.name} has a line of over {MAX_LINE_BYTES >> 20} MB, which is the limit. "
                "A table has one sample a line: check that this is the right file."
            )
        if lines:
            yield _tidied(lines)
    if rest := _tidied(rest).removesuffix(b"\x1a"):
        *whole, last = rest.splitlines(keepends=True)
        yield from filter(None, (b"".join(whole), last))


def _tidied(lines: bytes) -> bytes:
    if b"\r" in lines:
        lines = lines.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    # A logger that lost power leaves zeros where it had not yet written.
    return lines.replace(b"\0", b"") if b"\0" in lines else lines


def _wide_encoding(head: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    # With no mark, UTF-16 shows by the zero in every other byte of Latin text.
    pairs = len(head[:256]) // 2
    even, odd = head[0:256:2].count(0), head[1:256:2].count(0)
    if max(even, odd) > 0.7 * pairs and not min(even, odd):
        return "utf-16-le" if odd else "utf-16-be"
    return None
