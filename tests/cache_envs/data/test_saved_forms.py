"""Files as people, Windows and spreadsheets save them, and files that are no log at all."""

import pytest

from cache_envs.data import read_trace
from cache_envs.errors import InputError

ROWS = "30,café\n10,b\n20,café\n"
CLEAN = "time,content\n" + ROWS
FORMS = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "unmarked UTF-16": CLEAN.encode("utf-16-be"),
    "UTF-32": CLEAN.encode("utf-32"),
    "code page": CLEAN.encode("cp1252"),
    "no-break space": CLEAN.replace("20,café", "20,\xa0café\xa0"),
    "no-break space in a code page": CLEAN.replace("20,café", "20,café\xa0").encode("cp1252"),
    "space of no width": CLEAN.replace("20,café", "20,café\u200b"),
    "faults in spare columns": "note,time,content,size,lat\n#N/A,30,café,#N/A,91\n,10,b,big,\n"
    'x,20,café,"5,1\n',
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "no last newline": CLEAN.rstrip(),
    "semicolons": "sep=;\n" + CLEAN.replace(",", ";"),
    "tabs": CLEAN.replace(",", "\t"),
    "aligned with spaces": CLEAN.replace(",", "   "),
    "padded": CLEAN.replace(",", " , "),
    "quotes": '"time","content"\n"30", "café"\n10,b\n20,café\n',
    "empty rows": "\n" + CLEAN.replace("\n", "\n,\n \n"),
    "empty columns": ",time,content,,\n,30,café,,\n,10,b,,\n,20,café\n",
    "comments": "# columns: time, content\n" + CLEAN + "# end, at last\n#done\n",
    "commented header": "# time,content\n" + ROWS,
    "title": "Video requests by user and time\n\n" + CLEAN,
    "padded title": "Video,\n" + CLEAN,
    "title as wide as the table": "Requests, video\n" + CLEAN,
    "other names and order": "Video ID,Time Stamp\ncafé,30\nb,10\ncafé,20\n",
    "row numbers": "id,time,content\n1,30,café\n2,10,b\n3,20,café\n",
    "id beside a name": "time,video,video_id\n30,x,café\n10,x,b\n20,x,café\n",
    "bare id": "time,id,size\n30,café,1\n10,b,1\n20,café,1\n",
    "unused last field left off": "time,content,note\n" + ROWS,
}


@pytest.mark.parametrize("form", FORMS)
def test_a_table_reads_the_same_however_it_was_saved(read, form):
    trace = read(FORMS[form])
    assert trace.time.tolist() == [10, 20, 30]
    assert trace.content.tolist() == [0, 1, 1]
    assert trace.skipped == {}


@pytest.mark.parametrize(
    "text",
    [
        "content_id\na\nb\na\n",
        "Requests of May\nVideo\na\nb\na\n",
        '# ids\n"a"\n\n b \na\n',
        "a,,\nb,,\n,,\na,,\n",
        "/video\n/\n/video\n",
        "a\nvideo\na\n",
        "a\n/q?id=1&b=2\na\n",
        "content\nThe Third Man\nRed, White\nThe Third Man\n",
    ],
)
def test_a_list_of_ids_reads_the_same_however_it_was_saved(read, text):
    trace = read(text)
    assert trace.content.tolist() == [0, 1, 0]
    assert trace.skipped == {}


@pytest.mark.parametrize("text", ["Requests of May\na\nb\n", "1,x\ntime,content\n2,a\n3,b\n"])
def test_a_title_that_could_be_a_request_is_reported(read, text):
    trace = read(text)
    assert (len(trace), trace.skipped["taken for a title"].line) == (2, 1)


def test_an_error_value_in_a_first_row_is_no_comment(read):
    trace = read("#N/A 1 5\n2 a 5\n3 b 5\n", trace_format="cdn")
    assert (len(trace), trace.skipped["spreadsheet error"].line) == (2, 1)


def test_an_id_is_the_same_in_any_encoding_and_unicode_form(read):
    saved = CLEAN.encode("cp1252"), CLEAN.encode("utf-16"), CLEAN.replace("é", "e\u0301")
    assert read(CLEAN, *saved).num_contents == 2


def test_ids_in_another_code_page_stay_apart(read):
    assert read("key\n猫\n犬\n猫\n鳥\n".encode("shift_jis")).content.tolist() == [0, 1, 0, 2]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("", "is empty"),
        ("\ufeff \r\n", "is empty"),
        ("# nothing yet\n", "only comments"),
        ("time,content\n", "only a header"),
        ("content\n", "only a header"),
        (bytes(range(256)), "binary"),
        (b"PK\x03\x04...", "save the sheet as CSV"),
        (ROWS, "no header names the columns"),
        ("1,video,a\n2,video,b\n", "no header names the columns"),
        ("time,thing\n1,a\n", "no column is named as the content among 'time', 'thing'"),
        ("id,time,thing\n1,5,a\n", "no column is named as the content"),
        ("time,video,movie\n1,a,b\n", "'video' and 'movie' could both be the content"),
        ("time,content\n1,1.23457E+15\n", "line 2: .* id that a spreadsheet has rounded"),
        ("timestmap,content\n1,a\n", "'timestmap' may hold the time"),
        ("time,content\nsoon,a\n", r"line 2: unreadable time\); write times as"),
        ("time,content\n1;a\n2;b\n", "The first rows are"),
        ('time,content\n1,"a\n2,b\n3,c"\n', "line 2: .* close its quote"),
    ],
)
def test_an_unusable_file_is_named_with_the_cause(read, data, message):
    with pytest.raises(InputError, match=rf"log0\.csv: .*{message}"):
        read(data)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("gone.csv", "no such file"),
        ("", "is empty"),
        ("*.gz", "no file matches"),
        ("log.csv/inner", "cannot be read"),
    ],
)
def test_a_path_that_is_no_file_is_named_with_the_cause(tmp_path, name, message):
    (tmp_path / "log.csv").touch()
    with pytest.raises(InputError, match=message) as caught:
        read_trace([tmp_path / name])
    assert str(tmp_path / name) in str(caught.value)


def test_a_trace_needs_a_file():
    with pytest.raises(InputError, match="at least one"):
        read_trace([])
