# Every tests/test_NAME.c is a libcheck program, linked with tests/support and the library.
#
#   make check        runs them all
#   make test-NAME    runs one; CK_RUN_CASE=CASE narrows it and CK_FORK=no suits a debugger
#
# A test that needs more sets TEST_CFLAGS, TEST_LIBS or prerequisites on $(BUILD)/tests/test_NAME.

TEST_NAMES := $(patsubst tests/test_%.c,%,$(sort $(wildcard tests/test_*.c)))
TEST_PROGRAMS := $(TEST_NAMES:%=$(BUILD)/tests/test_%)
SUPPORT_OBJECTS := $(patsubst %.c,$(BUILD)/%.o,$(sort $(wildcard tests/support/*.c)))
TOOL_OBJECTS := $(filter-out %/harness.o,$(SUPPORT_OBJECTS))
# Fuzzers are guided by the library's coverage, not by that of the code that drives it.
DRIVER_CFLAGS = $(filter-out -fsanitize-coverage=%,$(ALL_CFLAGS)) -Isrc -Itests
CHECK_LIBS = $(shell pkg-config --libs check)

$(SUPPORT_OBJECTS) $(TEST_PROGRAMS:=.o): $(BUILD)/%.o: %.c $(FLAGS_FILE)
	@mkdir -p $(@D)
	$(CC) $(DRIVER_CFLAGS) $(TEST_CFLAGS) -MMD -MP -c -o $@ $<

$(TEST_PROGRAMS): %: %.o $(SUPPORT_OBJECTS) $(BUILD)/libctxz.a
	$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $(filter %.o,$^) $(BUILD)/libctxz.a $(TEST_LIBS) $(CHECK_LIBS)

$(BUILD)/tests/test_threads: TEST_LIBS = -pthread

$(TEST_NAMES:%=test-%): test-%: $(BUILD)/tests/test_%
	CORPUS='$(CORPUS)' BUILD='$(BUILD)' $(TEST_RUNNER) $<

check: $(TEST_NAMES:%=test-%)

-include $(SUPPORT_OBJECTS:.o=.d) $(TEST_PROGRAMS:=.d)

.PHONY: check $(TEST_NAMES:%=test-%)
