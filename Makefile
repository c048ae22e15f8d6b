PYTHON ?= python3
BIN := .venv/bin
DEMO := es,ppo,self-play,nash,mean-field,matching,stackelberg,restaurant,evolutionary,greedy,lfu

.PHONY: demo test lint docs bench

demo: .venv/installed
	@echo "Comparing learned policies with the equilibria. The first run takes about three minutes."
	$(BIN)/cache-envs compare --policies $(DEMO) --against nash --exploitability --episodes 16 --out results/demo

test: .venv/installed
	$(BIN)/pytest -n 2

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
	$(BIN)/pip install --constraint constraints.txt --editable '.[dev]'
	touch $@
