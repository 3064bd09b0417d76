# The library's tests; docs/testing.md describes the targets.
#
# Every tests/test_NAME.c is a libcheck program, linked with tests/support and the library. One
# that needs more sets TEST_CFLAGS, TEST_LIBS or prerequisites on $(BUILD)/tests/test_NAME.

TEST_NAMES := $(patsubst tests/test_%.c,%,$(sort $(wildcard tests/test_*.c)))
TEST_PROGRAMS := $(TEST_NAMES:%=$(BUILD)/tests/test_%)
TOOLS := $(patsubst %.c,$(BUILD)/%,$(wildcard tests/tools/*.c))
SUPPORT_OBJECTS := $(patsubst %.c,$(BUILD)/%.o,$(sort $(wildcard tests/support/*.c)))
# The part that needs no libcheck.
TOOL_OBJECTS := $(filter-out %/harness.o %/corpus.o,$(SUPPORT_OBJECTS))

# Fuzzers are guided by the library's coverage, not by that of the code that drives it.
DRIVER_CFLAGS = $(filter-out -fsanitize-coverage=%,$(ALL_CFLAGS)) -Isrc -Itests
CHECK_LIBS = $(shell pkg-config --libs check)

# For builds that are not timed. Compiling every inlined copy of the models' loops takes minutes.
NOT_INLINED = -DCTXZ_COMPACT

$(SUPPORT_OBJECTS) $(TEST_PROGRAMS:=.o) $(TOOLS:=.o): $(BUILD)/%.o: %.c $(FLAGS_FILE)
	@mkdir -p $(@D)
	$(SAY_CC)$(CC) $(DRIVER_CFLAGS) $(TEST_CFLAGS) -MMD -MP -c -o $@ $<

$(TEST_PROGRAMS): %: %.o $(SUPPORT_OBJECTS) $(BUILD)/libctxz.a
	$(SAY_LD)$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $(filter %.o,$^) $(BUILD)/libctxz.a $(TEST_LIBS) $(CHECK_LIBS)

$(TOOLS): %: %.o $(TOOL_OBJECTS) $(BUILD)/libctxz.a
	$(SAY_LD)$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $^

$(BUILD)/tests/test_threads: TEST_LIBS = -pthread
$(BUILD)/tests/test_lzhuff: TEST_LIBS = -lm
$(BUILD)/tests/test_auto $(BUILD)/tests/test_kinds: TEST_LIBS = -lz -lm
$(BUILD)/tests/test_profile_sizes: TEST_LIBS = -lz -lzstd -lm

$(TEST_NAMES:%=test-%): test-%: $(BUILD)/tests/test_%
	CORPUS='$(CORPUS)' BUILD='$(BUILD)' $(TEST_RUNNER) $<

# TESTS='A B' narrows this and the targets that repeat it.
TESTS = $(TEST_NAMES)
check-library: $(TESTS:%=test-%)

check: check-library check-golden

test-programs: $(TEST_PROGRAMS) $(BUILD)/tests/tools/golden

figures: $(BUILD)/tests/test_published
	@test -n '$(CORPUS)' || { echo 'make figures needs CORPUS=DIR' >&2; exit 1; }
	@printf '%s\n' '| Spec | Files | Published | As published | Ours | Memory in bytes |' \
		'|---|--:|--:|--:|--:|--:|'
	@CORPUS='$(CORPUS)' FIGURES=1 CK_RUN_CASE=sizes CK_VERBOSITY=silent $<

# ---- Newer versions than Debian's ----

# $(CONDA)/NAME is an environment with CONDA_PACKAGES.NAME from conda-forge. Depend on this file.
CONDA = $(abspath $(BUILD))/conda
$(CONDA)/%/packages: FORCE
	$(QUIET)tests/tools/conda-env.sh $(@D) $(foreach package,$(CONDA_PACKAGES.$*),'$(package)')

.PRECIOUS: $(CONDA)/%/packages

# ---- Files that every reader must agree on ----

FILE_FIXTURES = $(BUILD)/file-fixtures
file-fixtures: $(FILE_FIXTURES)/index.tsv

$(FILE_FIXTURES)/index.tsv: $(BUILD)/tests/tools/file_fixtures
	@rm -rf $(@D) && mkdir -p $(@D)
	$(SAY_GEN)$< $(@D)

.PHONY: file-fixtures

# ---- Golden streams and long streams ----

golden: $(BUILD)/tests/tools/golden
	mkdir -p tests/golden
	$< write tests/golden

check-golden: $(BUILD)/tests/tools/golden
	$< rewrite tests/golden
	$< check tests/golden

# MODELS='A B' narrows this to some variants or specs.
SLOW_MIB = 4200
check-slow: $(BUILD)/tests/tools/soak
	$< $(SLOW_MIB) $(MODELS)

# ---- The suites again, under valgrind and the sanitizers ----

# A sanitizer's report needs line numbers alone.
SANITIZED = -O1 -g1 $(NOT_INLINED)

memcheck: $(TEST_PROGRAMS)
	QUICK=1 CK_FORK=no $(MAKE) check-library CORPUS= \
		TEST_RUNNER='valgrind -q --error-exitcode=1 --leak-check=full'

# With UBSan, in the fuzzers' build. The sizes of the kinds of data are the same in every build.
check-asan: fuzz-build
	+$(FUZZ_MAKE) check-library CORPUS= TESTS='$(filter-out kinds,$(TESTS))'
	+QUICK=1 $(FUZZ_MAKE) check-library CORPUS= TESTS='$(filter kinds,$(TESTS))'

# MSan takes whatever the system's zlib writes for uninitialised.
check-msan:
	QUICK=1 CK_FORK=no $(MAKE) check-library CORPUS= BUILD=$(BUILD)/msan CC=clang \
		CFLAGS='$(SANITIZED) -Wno-pass-failed -fsanitize=memory' \
		TESTS='$(filter-out auto kinds profile_sizes zlib%,$(TESTS))'

# ---- Mutants ----

# MUTANTS='PATTERN...' narrows this by file, function or code, and JOBS=N runs so many at once.
check-mutants:
	python3 -B tests/mutation/mutate.py $(BUILD)/mutants $(MUTANTS:%='%')

# ---- Coverage ----

# With no inlining, gcov counts each branch of the source once.
COVERAGE = $(BUILD)/coverage
COVERAGE_MAKE = $(MAKE) -s BUILD=$(COVERAGE) CC=gcc CORPUS= \
	CFLAGS='-Og --coverage -fno-inline $(NOT_INLINED)'

coverage:
	+$(COVERAGE_MAKE) check-library
	@python3 tests/tools/coverage.py $(COVERAGE) suites
	+$(COVERAGE_MAKE) fuzz-replay FUZZ_CORPUS=$(FUZZ_CORPUS)
	@python3 tests/tools/coverage.py $(COVERAGE) fuzzers

include tests/lint.mk
-include $(SUPPORT_OBJECTS:.o=.d) $(TEST_PROGRAMS:=.d) $(TOOLS:=.d)

.PHONY: check check-library $(TEST_NAMES:%=test-%) figures golden check-golden check-slow
.PHONY: check-mutants test-programs memcheck check-asan check-msan coverage
