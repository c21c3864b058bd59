# Every target sets up what it needs in .venv, at the versions in constraints.txt.
PYTHON ?= python3
BIN := .venv/bin
ARGS ?=
# The tests start many Pythons, and each would otherwise compile the same sources again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: reproduce claims fan-li zou-li yuan-lin agreement test test-slow lint check bench

reproduce: .venv/has-base
	$(BIN)/thresreg reproduce $(ARGS)

claims: .venv/has-base
	$(BIN)/thresreg claims $(ARGS)
	$(BIN)/thresreg run study=logistic out=results/logistic stale=recompute $(ARGS)

fan-li: .venv/has-base
	$(BIN)/thresreg run study=fan_li out=results/other_papers/fan_li stale=recompute $(ARGS)
	$(BIN)/thresreg run study=fan_li_lqa out=results/other_papers/fan_li_lqa stale=recompute $(ARGS)
	$(BIN)/thresreg run study=fan_li_logistic out=results/other_papers/fan_li_logistic stale=recompute $(ARGS)
	$(BIN)/thresreg run study=fan_li_cox out=results/other_papers/fan_li_cox stale=recompute $(ARGS)

zou-li: .venv/has-base
	$(BIN)/thresreg run study=zou_li out=results/other_papers/zou_li stale=recompute $(ARGS)

yuan-lin: .venv/has-base
	$(BIN)/thresreg run study=yuan_lin out=results/other_papers/yuan_lin stale=recompute $(ARGS)

agreement: .venv/has-base
	$(BIN)/python experiments/agreement.py $(ARGS)

test: .venv/has-dev
	$(BIN)/pytest -q -n auto --maxprocesses 4 --dist worksteal -m "not slow" $(ARGS)

test-slow: .venv/has-dev
	$(BIN)/pytest -q -n auto --maxprocesses 4 -m slow $(ARGS)

lint: .venv/has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# Both checks run, so that a failure of one does not hide the other's cells.
check: .venv/has-base
	rm -rf build/check
	$(BIN)/thresreg reproduce out=build/check $(ARGS)
	$(BIN)/thresreg check build/check; paper=$$?; \
	$(BIN)/thresreg check build/check --against results && exit $$paper

# A peer that cannot be installed is reported as missing.
bench: export ADELIE_PYTHON ?= $(CURDIR)/.venv-adelie/bin/python
bench: .venv/has-base
	-$(BIN)/pip install -q -c constraints.txt -e ".[bench]"
	-test -x $(ADELIE_PYTHON) || ($(PYTHON) -m venv .venv-adelie && .venv-adelie/bin/pip install -q adelie)
	for name in $(or $(ARGS),paths shapes genotypes families cox groups growth commands search reading prediction); do \
		$(BIN)/python experiments/benchmark/$$name.py || exit; \
	done

.venv/has-%: pyproject.toml constraints.txt
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install -q --disable-pip-version-check -c constraints.txt -e ".$(if $(filter dev,$*),[dev])"
	touch $@
