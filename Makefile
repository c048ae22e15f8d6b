PYTHON ?= python3
BIN := .venv/bin
DEMO := es,npg,self-play,nash,mean-field,matching,stackelberg,restaurant,evolutionary,greedy,lfu

# What `make quick` leaves out: tests that train, start processes or play many episodes.
SLOW := releases zoo/test_agents.py $(addprefix training/,jobs learning papers suite) \
	$(patsubst %,training/cli/test_%.py,advice commands systems) \
	$(patsubst %,training/evaluation/test_%.py,as_trained exploitability forms own_agents own_problem statistics sweep trained_on tune) \
	$(patsubst %,docs/test_%.py,deviation examples) \
	$(patsubst %,training/report/test_%.py,folder output page) \
	$(patsubst %,baselines/test_%.py,bandits linear_terms prices reactive scenarios uncompiled) \
	$(patsubst %,cache_envs/views/test_%.py,as_documented batches libraries picture processes) \
	cache_envs/compiled/test_cache.py cache_envs/test_limits.py

# What `make lowest` runs: every command, view, reader and environment, and most policies.
LOWEST ?= .venv-lowest
LOWEST_TESTS ?= releases/test_releases.py baselines/test_policies.py baselines/test_bounds.py \
	$(addprefix cache_envs/,data places views test_locks.py) \
	$(addprefix training/,cli report jobs/test_runner.py learning/test_resume.py learning/test_stock.py)

# Bytecode is written at first import, which the tests' many processes would otherwise each repeat.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo quick test lowest lint docs bench

demo: .venv/installed
	@echo "Comparing learned policies with the equilibria. The first run takes three to seven minutes."
	$(BIN)/cache-envs compare --policies $(DEMO) --against nash --exploitability --episodes 16 --out results/demo

quick: .venv/installed
	$(BIN)/pytest -n 2 -q $(addprefix --ignore=tests/,$(SLOW)) tests

test: .venv/installed
	$(BIN)/pytest -n 2

lowest:
	$(PYTHON) -m venv --clear $(LOWEST)
	$(LOWEST)/bin/pip install --quiet uv
	$(LOWEST)/bin/uv pip install --python $(LOWEST)/bin/python --resolution lowest-direct --editable '.[ray]'
	$(LOWEST)/bin/uv pip install --python $(LOWEST)/bin/python hypothesis pytest xlsxwriter
	$(LOWEST)/bin/pytest -q $(addprefix tests/,$(LOWEST_TESTS))

# --strict fails on a broken link, but not on griffe's warnings about docstrings.
docs: .venv/installed
	said=$$($(BIN)/zensical build --clean --strict 2>&1); status=$$?; echo "$$said"; \
		test $$status = 0 && ! echo "$$said" | grep -q '^griffe:'

bench: .venv/installed
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[bench]'
	$(BIN)/python -m tests.benchmarks

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

.venv/installed: pyproject.toml constraints.txt
	@echo "Installing into .venv, which takes a few minutes."
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --no-compile --constraint constraints.txt --editable '.[dev]'
	touch $@
