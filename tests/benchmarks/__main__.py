"""`python -m tests.benchmarks [NAME ...]` prints a Markdown table. Run it on an idle machine."""

import sys
from importlib import import_module

ALL = ("stepping", "scale", "tasks", "first_use", "eviction", "mean_field", "policies")
ALL += ("reading", "training", "scenarios", "terms")  # `tuning` runs only by name.

print("| Work | Measured | Target |\n|---|---|---|")
for name in sys.argv[1:] or ALL:
    for row in import_module(f"tests.benchmarks.{name}").rows():
        print(f"| {' | '.join(row)} |", flush=True)
