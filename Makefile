# `make demo` and `make test` install what they need. PYTHON=... chooses the interpreter of a new .venv.
# cython-lint looks for pycodestyle on the PATH, and Debian keeps pgbouncer in /usr/sbin.
RUN := PATH="$$PWD/.venv/bin:$$PATH:/usr/sbin"
KERNELS = $(shell find spdb -name '*.pyx' -o -name '*.pxd')

.PHONY: demo test lint sanitize clean
.NOTPARALLEL:

demo: prepare-demo
	@.venv/bin/spdb demo
	@echo "To go on, run: . .venv/bin/activate; spdb --help"

test: lint
	@$(RUN) pytest -n 2 --dist loadfile

lint: prepare-test
	@$(RUN) ruff check .
	@$(RUN) ruff format --check .
	@$(RUN) cython-lint $(KERNELS)
	@$(RUN) mypy
	@$(RUN) lint-imports --no-logo

# The kernels' tests with bounds checks, assertions, AddressSanitizer and UndefinedBehaviorSanitizer.
sanitize: prepare-test
	@$(RUN) sh scripts/sanitize.sh $(TESTS)

prepare-%:
	@sh scripts/system-packages.sh $*
	@sh scripts/virtualenv.sh $*

clean:
	rm -rf .venv build dist *.egg-info
	find spdb -name '*.so' -delete
