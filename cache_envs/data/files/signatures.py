"""Formats that are known by their first bytes, and are not read. Any other binary file is refused
when it is decoded."""

import re

from cache_envs.errors import InputError

ZIP, TAR = rb"PK(\x03\x04|\x05\x06)", rb"(?s).{257}ustar[\x00 ][0 ]"
_EXPORT = "export its table as CSV or Parquet"
_BY_SIGNATURE = {
    ZIP + rb"|7z\xbc\xaf|Rar!\x1a\x07|\x04\x22\x4d\x18": "an archive; unpack it first",
    rb"\xd0\xcf\x11\xe0": "an .xls workbook, or one with a password; save it as .xlsx or CSV",
    rb"SQLite format 3\x00": f"an SQLite database; {_EXPORT}",
    rb"MATLAB 7\.3 MAT-file": "a MATLAB 7.3 file; save it with -v7",
    rb"\x89HDF\r\n": f"an HDF5 file; {_EXPORT}",
    rb"ARROW1\x00|FEA1\x00|Obj\x01": f"an Arrow, Feather or Avro file; {_EXPORT}",
    rb"(?s)\x80([\x04\x05]\x95.{4}\x00{4}[]}\x8c(]|[\x02\x03]([]}]q\x00|c\w+[.\n]))": (
        f"a Python pickle, which is never loaded; {_EXPORT}"
    ),
    rb"\x00\x00\x27\x0a\x00{20}": "a shapefile; export it as GeoJSON or CSV",
    rb"(?i)(\xef\xbb\xbf)?\s*<(!doctype html|html)[\s>]": "an HTML page; download the data itself",
    rb"(?i)\*(vertices|network)\b": "a Pajek network; export it as GraphML or as an edge list",
    rb"% bip\b": "a bipartite network; give its edges with a header, and ids that differ by side",
    rb"version https://git-lfs": "a Git LFS pointer; fetch the data with git lfs pull",
}
_BY_MEMBER = {
    "[Content_Types].xml": "an Office file, and no .xlsx workbook; save its table as CSV",
    "mimetype": "an OpenDocument workbook or text; save the sheet as .xlsx or CSV",
    "Index/Document.iwa": "a Numbers workbook; export it as .xlsx or CSV",
}


def refuse_known(start: bytes, members: list[str] | None = None) -> None:
    """Stop at a format that these first bytes show, or these members of an archive."""
    found = [what for signature, what in _BY_SIGNATURE.items() if re.match(signature, start)]
    if found := found or [what for name, what in _BY_MEMBER.items() if name in (members or ())]:
        raise InputError(f"the file is {found[0]}")
