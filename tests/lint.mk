# Layout, lint and warnings.

# While setuptools makes an sdist, it keeps a copy of the sources in src/python/ctxz-VERSION.
in_tree = $(sort $(shell find $(wildcard .ci docs fuzz include src tests) $(NOT_OURS) -o \
	-path 'src/python/ctxz-*' -prune -o -type f $1 -print))
C_FILES = $(call in_tree,-name '*.[ch]')
SHELL_FILES = $(call in_tree,\( -name '*.sh' -o -name run \))
PYTHON_FILES = $(call in_tree,\( -name '*.py' -o -name '*.pyi' \))

# These need their own toolchains, so their own makefiles run clang-tidy and mypy on them.
PACKAGE_FILES = $(addsuffix /%,src/python src/js tests/python tests/js tests/languages \
	docs/examples/feed)

# Tests need no type annotations.
TYPED_FILES = $(filter-out $(PACKAGE_FILES) tests/clients/%, \
	$(call in_tree,-name '*.py' ! -name 'test_*' ! -name support.py))

# These are older than the project's use of black and flake8.
UNSTYLED_FILES = tests/tools/coverage.py \
	$(patsubst %,tests/cli/%.py,speedup support test_decoding test_files test_options test_safety \
		test_streaming test_threads) \
	$(patsubst %,tests/clients/%.py,common replay test_clients test_run) \
	$(patsubst %,tests/package/%.py,abi manuals test_examples)
STYLED_FILES = $(filter-out $(UNSTYLED_FILES),$(PYTHON_FILES))
BLACK = black --quiet --line-length 100

format:
	clang-format -i $(C_FILES)
	$(BLACK) $(STYLED_FILES)

check-format:
	clang-format --dry-run --Werror $(C_FILES)
	python3 src/stream/crc32_table.py | cmp - src/stream/crc32_table.h

check-scripts:
	shellcheck -x $(SHELL_FILES)
	tests/tools/test_skips.sh
	$(BLACK) --check --diff $(STYLED_FILES)
	flake8 --max-line-length 100 --extend-ignore E203,E704 --per-file-ignores '*.pyi:E30,E701' \
		$(STYLED_FILES)
	mypy --strict --scripts-are-modules --cache-dir=/dev/null $(TYPED_FILES)

# `make tidy/FILE.c` checks one file. A model is checked in each of its builds.
TIDY = clang-tidy --quiet $< -- -std=c11 -Iinclude -Isrc -Itests -DCTXZ_HAVE_AVX2 \
	-DCTXZ_HAVE_V128 -DLIBDIR_FROM_BINDIR='""' -fno-caret-diagnostics

tidy/%.c: %.c FORCE
	@$(TIDY)
	@$(if $(filter $<,$(AVX2_SOURCES)),$(TIDY) $(AVX2_CFLAGS))
	@$(if $(filter $<,$(V128_SOURCES)),$(TIDY) $(V128_CFLAGS))

check-tidy:
	$(MAKE) $(addprefix tidy/,$(filter-out $(PACKAGE_FILES),$(filter %.c,$(C_FILES))))

# The optimiser finds some of gcc's warnings, and none of clang's.
check-warnings: check-warnings-gcc check-warnings-clang

# Where cc is gcc, a first `make DEVELOPER=1` does the same and leaves the usual build.
check-warnings-gcc:
	$(MAKE) all DEVELOPER=1 BUILD=$(BUILD)/gcc CC=gcc CFLAGS=-O2

check-warnings-clang:
	$(MAKE) all DEVELOPER=1 BUILD=$(BUILD)/clang CC=clang CFLAGS=-O0

# The library has no global mutable state, and needs nothing of libc that prints or exits.
# Only src/file/system.c writes, to the caller's files.
check-symbols: $(BUILD)/libctxz.a
	size -A $< >$(BUILD)/sections.txt
	! grep -E '^\.t?(data|bss) +[1-9]' $(BUILD)/sections.txt
	nm -u $< >$(BUILD)/undefined.txt
	! grep -E ' (__)?(v?f?printf|f?puts|f?putc|putchar|fwrite|perror|abort|_?exit|assert)' \
		$(BUILD)/undefined.txt
	! nm -A -u $< | grep -v '[:(]system\.o' | grep -E ' (__)?write'

.PHONY: format check-format check-scripts check-tidy check-symbols
.PHONY: check-warnings check-warnings-gcc check-warnings-clang
