"""From one observation to the network's inputs, and the running means of the earlier ones."""

import numpy as np

from cache_envs.arrays import FloatArray
from cache_envs.compiled.elementary import exp, log
from cache_envs.compiled.jit import clear, inlined, kernel
from cache_envs.models.request.caches import MEMORIES
from cache_envs.models.request.observation import COLUMNS, LOG_UNIT

F = np.float32
PRESENT, RECENCY, AGE, USES, SIZE, COPIES = range(1, len(COLUMNS))
COUNTS = len(MEMORIES)
ROW_INPUTS = 3 * COUNTS + 12
BINS = 12
"""Of a time, in octaves from an eighth of the capacity."""
GAPS, FIRSTS, WAITS, AGES, SHARES, REST = np.cumsum([0, 2 * BINS, 1, BINS, BINS, COUNTS]).tolist()
"""Where a summary has the new content's gap, whether it is a first request, and the candidates'
times since a request and since admission, their shares of the requests, and two more figures."""
SUMMARY, PACES = REST + 2, 3
MEMORY = PACES * SUMMARY + 1
"""The summary's running means at each pace, and last the number of steps."""
CONTEXT = PACES * SUMMARY + 4


@inlined
def _bin(time: np.float32) -> int:
    return int(min(max(log(time + F(1e-9)) * F(1.4427) + F(4), F(0)), F(BINS - 1)))


@kernel
def _describe_row(
    seen: FloatArray, row: int, capacity: float, out: FloatArray, summary: FloatArray, part: float
) -> None:
    """All of a row's inputs but the last two. `part` is a candidate's weight in the summary."""
    rows, unit = len(seen) // (len(COLUMNS) + COUNTS), F(LOG_UNIT)
    recency, age = unit * seen[RECENCY * rows + row], unit * seen[AGE * rows + row]
    uses, copies = unit * seen[USES * rows + row], seen[COPIES * rows + row]
    since, first, earlier = max(exp(recency) - F(1), F(0)), recency >= unit, F(0)
    waited, stay = since if row else F(0), max(exp(age) - F(1), F(0))
    for k in range(COUNTS):
        logarithm = unit * seen[len(COLUMNS) * rows + row * COUNTS + k]
        count = exp(logarithm)
        # The count as it stood just before the content's last request.
        earlier = max(exp(min(logarithm + waited / F(MEMORIES[k]), F(8))) - F(1), F(0))
        earlier *= F(logarithm > -unit)
        out[k], out[COUNTS + k] = F(0.3) * log(count + F(0.01)), F(0.5) * log(F(1) + count)
        out[2 * COUNTS + k] = F(0.3) * log(earlier + F(0.01))
        summary[SHARES + k] += F(part * (row > 0) / MEMORIES[k]) * count
    rest = out[3 * COUNTS :]
    rest[0], rest[1] = 0.4 * log(waited + 0.02), 0.3 * log(waited * capacity + 1) - 1
    rest[2], rest[3] = row == 0, first
    rest[4] = 0 if row or first else 0.4 * log(since + 0.02)
    rest[5], rest[6], rest[7] = 0.5 * uses, 0.4 * age, copies
    rest[8], rest[9] = min(max(0.5 * unit * seen[SIZE * rows + row], -2), 2), _bin(waited)
    if row:
        summary[WAITS + _bin(waited) // 2 * 2 + (earlier > 0.5)] += part
        summary[AGES + _bin(stay) // 2 * 2 + (uses > 0.1)] += part
        summary[REST] += part * copies
    else:
        summary[FIRSTS if first else GAPS + BINS * (earlier > 1.2) + _bin(since)] = 1
        summary[REST + 1] = copies


@inlined
def _scaled(mean: np.float32) -> np.float32:
    return F(F(0.4) * log(mean + F(0.002)) + F(1.5))


@kernel
def describe(
    seen: FloatArray, capacity: float, memory: FloatArray, rows: FloatArray, context: FloatArray
) -> int:
    """Fold an observation into `memory`, and write the inputs. Returns the rows that are present.

    Args:
        rows: (1 + candidates, ROW_INPUTS)
    """
    present, summary = 0, context[:SUMMARY]
    for row in range(len(rows)):
        present += seen[PRESENT * len(rows) + row] > 0.5
    if not present:
        return 0
    clear(summary)
    for row in range(present):
        _describe_row(seen, row, capacity, rows[row], summary, 1 / max(present - 1, 1))
    memory[-1] = steps = min(memory[-1] + 1, F(1e7))
    for pace, span in enumerate((16.0, 100 + capacity, 1000 + 16 * capacity)):
        means, rate = memory[pace * SUMMARY : (pace + 1) * SUMMARY], F(1 / min(span, steps))
        for j in range(SUMMARY):
            # Means that fall toward 0 would slow the processor down.
            means[j] = max(means[j] + rate * (summary[j] - means[j]), F(1e-9))
    for j in range(PACES * SUMMARY):
        context[j] = _scaled(memory[j])
    context[-4], context[-3] = 0.3 * log(min(steps / capacity, 2000.0)), 1 / steps
    context[-2], context[-1] = 0.4 * log(min(max(capacity, 1.0), 3000.0)) - 2, present / len(rows)
    gaps = memory[SUMMARY:]
    for row in rows[:present]:  # How often a miss has come after about this wait, or twice it.
        own = int(row[-3])
        row[-3] = own / BINS
        for k in range(2):
            at = GAPS + min(own + k, BINS - 1)
            row[k - 2] = _scaled(gaps[at] + gaps[at + BINS])
    return present
