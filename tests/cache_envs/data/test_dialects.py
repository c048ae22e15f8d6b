"""Random tables in random dialects are read exactly, or refused."""

import csv
import io
from datetime import UTC, datetime

import numpy as np
import pytest

from cache_envs.errors import InputError

START = 1_711_375_500
TIMES = (
    "{t}",
    "{t}000",
    "{d:%Y-%m-%dT%H:%M:%SZ}",
    "{d:%Y-%m-%d %H:%M:%S}",
    "{d:%d/%m/%Y %H:%M:%S}",
    "{d:%m/%d/%Y %I:%M:%S %p}",
    "{d:%d.%m.%Y %H:%M:%S}",
    "{d:%d %b %Y %H:%M:%S}",
    "{d:%b %d, %Y %H:%M:%S}",
)
CONTENTS = ("{}", "v{}", "/v/{}.mp4?a=1", "Film {}, The", 'café "{}"', "a;{}|b", "it's {}")
NAMES = {
    "time": ("time", "Time Stamp", "TS"),
    "content": ("content", "Video ID", "URL"),
    "user": ("user", "Client"),
    "spare": ("note", "rating", "Score (%)"),
}
TITLES = ("", "", "Requests of March\n\n", "# Made up\n", "Exported,2024-04-01\nBy,Nobody\n\n")


def pick(random, choices):
    return choices[random.integers(len(choices))]


def random_log(seed):
    """The file, the settings that name its columns, whether it has a header, and its requests."""
    random = np.random.default_rng(seed)
    count, has_header = pick(random, (3, 12, 60)), random.random() < 0.7
    times = START + random.permutation(10**4)[:count]
    contents, users = random.integers(8, size=(2, count))
    time, content = pick(random, TIMES), pick(random, CONTENTS)
    columns = {
        "time": [time.format(t=t, d=datetime.fromtimestamp(t, UTC)) for t in times],
        "content": list(map(content.format, contents)),
        "user": list(map("u{}".format, users)),
        "spare": [pick(random, ("4.5", "3,5", "", "very good")) for _ in times],
    }
    roles = list(random.permutation(list(columns)[: random.integers(2, 5)]))
    rows = [list(row) for row in zip(*(columns[role] for role in roles), strict=True)]
    rows = [[pick(random, NAMES[role]) for role in roles]] * has_header + rows
    rows.insert(random.integers(1, len(rows) + 1), [""] * pick(random, (0, len(roles))))
    padding = [""] * pick(random, (0, 0, 2))
    form = {"delimiter": pick(random, ",;\t|"), "lineterminator": pick(random, ("\n", "\r\n"))}
    form["quoting"] = pick(random, (csv.QUOTE_MINIMAL, csv.QUOTE_ALL))
    csv.writer(text := io.StringIO(), **form).writerows(row + padding for row in rows)
    encoding = pick(random, ("utf-8", "utf-8-sig", "utf-16", "cp1252"))
    file = (pick(random, TITLES) * has_header + text.getvalue()).encode(encoding)
    settings = {f"{role}_column": roles.index(role) + 1 for role in ("time", "content")}
    order = np.argsort(times)
    return file, settings, has_header, (times[order].tolist(), contents[order].tolist())


def by_first_appearance(ids):
    codes = {}
    return [codes.setdefault(each, len(codes)) for each in ids]


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_random_table_is_read_exactly_or_refused(read):
    refused, seeds = [], range(150)
    for seed in seeds:
        file, settings, has_header, (times, contents) = random_log(seed)
        if not has_header:
            with pytest.raises(InputError):
                read(file)
        try:
            trace = read(file, **({} if has_header else settings))
        except InputError as error:
            refused.append((seed, str(error)))
            continue
        found = trace.time.tolist(), trace.content.tolist()
        assert found == (times, by_first_appearance(contents)), seed
    assert len(refused) <= 0.03 * len(seeds), refused
