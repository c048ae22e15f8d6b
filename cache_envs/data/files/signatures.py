"""Formats that are known by their first bytes, and are not read."""

import re

from cache_envs.errors import InputError

ZIP = rb"PK(\x03\x04|\x05\x06)"
_UNPACK, _EXPORT = "unpack it first", "export its table as CSV or Parquet"
_NO_TABLE = "give a table or a log"
_BY_SIGNATURE = {
    ZIP: ("a zip archive", _UNPACK),
    rb"(?s).{257}ustar[\x00 ][0 ]": ("a tar archive", "unpack it, and name its folder"),
    rb"7z\xbc\xaf\x27\x1c": ("a 7-Zip archive", _UNPACK),
    rb"Rar!\x1a\x07": ("a RAR archive", _UNPACK),
    rb"\x04\x22\x4d\x18": ("compressed with LZ4", _UNPACK),
    rb"\xff\x06\x00\x00sNaPpY": ("compressed with Snappy", _UNPACK),
    rb"\x1f\x9d[\x89-\x90]": ("compressed with Unix compress", _UNPACK),
    rb"\xd0\xcf\x11\xe0": ("an .xls workbook, or one with a password", "save it as .xlsx or CSV"),
    rb"SQLite format 3\x00": ("an SQLite database", _EXPORT),
    rb"(?s).{8}DUCK[^\x20-\x7f]?.?\x00\x00": ("a DuckDB database", _EXPORT),
    rb"(?s)\x00\x01\x00\x00Standard (Jet|ACE)": ("an Access database", _EXPORT),
    rb"MATLAB \d\.\d MAT-file": ("a MATLAB file", _EXPORT),
    rb"\x89HDF\r\n": ("an HDF5 file", _EXPORT),
    rb"CDF[\x01\x02\x05]\x00": ("a NetCDF file", _EXPORT),
    rb"ARROW1\x00|FEA1\x00": ("an Arrow or Feather file", _EXPORT),
    rb"Obj\x01": ("an Avro file", _EXPORT),
    rb"(?s)ORC.{0,8}[\x00-\x08\x11]": ("an ORC file", _EXPORT),
    rb"RD[AX][23]\n|X\n\x00\x00\x00": ("an R data file", _EXPORT),
    rb"<stata_dta>": ("a Stata file", _EXPORT),
    rb"\$FL[23]@": ("an SPSS file", _EXPORT),
    rb"(?s)\x80([\x04\x05]\x95.{4}\x00{4}[]}\x8c(]|[\x02\x03]([]}]q\x00|c\w+[.\n]))": (
        "a Python pickle, which is never loaded",
        _EXPORT,
    ),
    rb"(\xd4\xc3|M<)\xb2\xa1\x02\x00|\xa1\xb2\xc3\xd4\x00\x02|\n\r\r\n..\x00\x00": (
        "a pcap packet capture",
        "export its requests as CSV, as tshark does",
    ),
    rb"\x00\x00\x27\x0a\x00{20}": ("a shapefile", "export it as GeoJSON or CSV"),
    rb"%PDF-\d": ("a PDF document", _NO_TABLE),
    rb"\x89PNG\r\n": ("a PNG picture", _NO_TABLE),
    rb"(?s)\xff\xd8\xff...(JFIF|Exif)": ("a JPEG picture", _NO_TABLE),
    rb"(?i)(\xef\xbb\xbf)?\s*<(!doctype html|html)[\s>]": (
        "an HTML page",
        "download the data itself, or export the table as CSV",
    ),
    rb"version https://git-lfs": ("a Git LFS pointer", "fetch the data with git lfs pull"),
}
_BY_MEMBER = {
    "xl/workbook.bin": ("an .xlsb workbook", "save it as .xlsx or CSV"),
    "word/document.xml": ("a Word document", _NO_TABLE),
    "ppt/presentation.xml": ("a PowerPoint file", _NO_TABLE),
    "[Content_Types].xml": (
        "a workbook that lacks its sheets, or another Office file",
        "save it as CSV",
    ),
    "mimetype": ("an OpenDocument workbook or text", "save the sheet as .xlsx or CSV"),
    "Index/Document.iwa": ("a Numbers workbook", "export it as .xlsx or CSV"),
    "doc.kml": ("a KMZ map", "unzip it, and name its doc.kml"),
}


def refuse_known(start: bytes) -> None:
    """Stop at a format that these first bytes show."""
    for signature, (name, cure) in _BY_SIGNATURE.items():
        if re.match(signature, start):
            raise InputError(f"the file is {name}; {cure}")


def refuse_known_archive(names: list[str]) -> None:
    """Stop at a document that is a zip archive with these members."""
    for member, (name, cure) in _BY_MEMBER.items():
        if member in names:
            raise InputError(f"the file is {name}; {cure}")
