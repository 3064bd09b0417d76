# `make python-dist` writes the Python package's sdist and wheel to build/python/dist. PYTHON must
# have its headers, and the modules build, setuptools and wheel.

PYTHON = $(SYSTEM_PYTHON)
PYTHON_BUILD = $(BUILD)/python
PYTHON_EXTENSION = $(wildcard src/python/extension/*.c)

python-dist: $(PYTHON_BUILD)/dist/log

# The tests' copy. Compiling every inlined loop of every model would take minutes.
$(PYTHON_BUILD)/quick/log: PYTHON_ENVIRONMENT = CFLAGS='-O1 -DCTXZ_COMPACT'

# The wheel is built from the sdist, which shows that to be complete.
$(PYTHON_BUILD)/dist/log $(PYTHON_BUILD)/quick/log: $(LIB_SOURCES) $(LIB_HEADERS) \
		$(wildcard src/amalgamation/*.* src/python/*.* src/python/*/*.*)
	rm -rf $(@D)
	mkdir -p $(@D)
	$(PYTHON_ENVIRONMENT) $(PYTHON) -m build --no-isolation --outdir $(@D) src/python >$@ 2>&1 || \
		{ cat $@; exit 1; }

check-python check-python-newest: $(FILE_FIXTURES)/index.tsv

PYTHON_CFLAGS = -std=c11 -Iinclude \
	-isystem "$$($(PYTHON) -c 'import sysconfig; print(sysconfig.get_path("include"))')"
PYTHON_WARNINGS = -Wall -Wextra -Wconversion -Wshadow -Wstrict-prototypes -Wmissing-prototypes \
	-Wvla -Werror

# black, flake8 and clang-format reach these files from check-scripts and check-format.
lint-python:
	MYPYPATH=src/python mypy --strict --scripts-are-modules --cache-dir=/dev/null src/python/ctxz \
		docs/examples/feed/server.py tests/languages/speed.py tests/python/usage.py \
		tests/python/bench_broadcast.py
	gcc $(PYTHON_CFLAGS) $(PYTHON_WARNINGS) -fsyntax-only $(PYTHON_EXTENSION)
	clang $(PYTHON_CFLAGS) $(PYTHON_WARNINGS) -fsyntax-only $(PYTHON_EXTENSION)
	clang-tidy --quiet $(PYTHON_EXTENSION) -- $(PYTHON_CFLAGS) -fno-caret-diagnostics

.PHONY: python-dist lint-python
