# Layout, lint and warnings.

in_tree = $(sort $(shell find $(wildcard .ci docs fuzz include src tests) -type f $1))
C_FILES = $(call in_tree,-name '*.[ch]')
SHELL_FILES = $(call in_tree,\( -name '*.sh' -o -name run \))
# Tests need no type annotations.
TYPED_FILES = $(call in_tree,-name '*.py' ! -name 'test_*' ! -name support.py ! -path 'tests/clients/*')

format:
	clang-format -i $(C_FILES)

check-format:
	clang-format --dry-run --Werror $(C_FILES)

check-scripts:
	shellcheck -x $(SHELL_FILES)
	mypy --strict --scripts-are-modules --cache-dir=/dev/null $(TYPED_FILES)

# `make tidy/FILE.c` checks one file. A model is checked in each of its builds.
TIDY = clang-tidy --quiet $< -- -std=c11 -Iinclude -Isrc -Itests -DCTXZ_HAVE_AVX2 \
	-DCTXZ_HAVE_V128 -DLIBDIR_FROM_BINDIR='""' -fno-caret-diagnostics

tidy/%.c: %.c FORCE
	@$(TIDY)
	@$(if $(filter $<,$(AVX2_SOURCES)),$(TIDY) $(AVX2_CFLAGS))
	@$(if $(filter $<,$(V128_SOURCES)),$(TIDY) $(V128_CFLAGS))

check-tidy:
	$(MAKE) $(addprefix tidy/,$(filter %.c,$(C_FILES)))

# The optimiser finds some of gcc's warnings, and none of clang's.
check-warnings:
	$(MAKE) all DEVELOPER=1 BUILD=$(BUILD)/gcc CC=gcc CFLAGS=-O2
	$(MAKE) all DEVELOPER=1 BUILD=$(BUILD)/clang CC=clang CFLAGS=-O0

# The library has no global mutable state, and needs nothing of libc that prints or exits.
check-symbols: $(BUILD)/libctxz.a
	size -A $< >$(BUILD)/sections.txt
	! grep -E '^\.t?(data|bss) +[1-9]' $(BUILD)/sections.txt
	nm -u $< >$(BUILD)/undefined.txt
	! grep -E ' (__)?(v?f?printf|f?puts|f?putc|putchar|f?write|perror|abort|_?exit|assert)' \
		$(BUILD)/undefined.txt

.PHONY: format check-format check-scripts check-tidy check-warnings check-symbols
