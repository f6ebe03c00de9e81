"""A CRC-32 of a whole HDF5 file, written after its end.

HDF5's own checksums leave out strings, attributes and the index of a variable's chunks. Readers
ignore what follows the end, and HDF5 cuts it off when it edits a file. So a checksum that does not
match means damage, and a file without one was saved by another program.
"""

import zlib

_MARK = b"\noption-surrogates crc32:"
# Where each version of HDF5's superblock states the end of the file.
_END_FIELD = {b"\x00": 40, b"\x01": 44, b"\x02": 28, b"\x03": 28}


def checksum_of(image: bytes | memoryview) -> bytes:
    return b"%b%08x\n" % (_MARK, zlib.crc32(image))


def has_checksum(content: bytes) -> bool:
    """Whether a file is byte for byte as it was written. Raises if it is damaged or truncated."""
    field = _END_FIELD.get(content[8:9], 0)
    end = int.from_bytes(content[field : field + 8], "little")
    checksum, rest = checksum_of(memoryview(content)[:end]), content[end:]
    if rest.startswith(checksum):
        return True
    cut_short = bool(rest) and checksum.startswith(rest)
    if _MARK in content[-len(checksum) :] and not cut_short:
        raise ValueError("its bytes do not match their checksum")
    if cut_short or (field and end > len(content)):
        raise EOFError("it is truncated")
    return False
