"""The numbers by which a MAT file of version 5 to 7 names what it holds."""

HEADER_BYTES, TAG_BYTES = 128, 8
MATRIX, COMPRESSED = 14, 15
TYPES = {
    1: "i1",
    2: "u1",
    3: "i2",
    4: "u2",
    5: "i4",
    6: "u4",
    7: "f4",
    9: "f8",
    12: "i8",
    13: "u8",
}
NUMERIC_CLASSES = range(6, 16)
OTHER_CLASSES = {1: "cell", 2: "struct", 4: "text", 5: "sparse"}
OPAQUE_CLASS = 17  # strings, tables and the like, which state no dimensions
COMPLEX_FLAG = 0x800
