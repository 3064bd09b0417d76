# The command. It sees the public headers alone.

CLI_SOURCES := $(sort $(wildcard src/cli/*.c src/cli/*/*.c))
CLI_OBJECTS := $(CLI_SOURCES:%.c=$(BUILD)/%.o)
CLI_SCRIPTS = $(BUILD)/ctxzgrep $(BUILD)/ctxzless

# It reads the zlib layer's files through that layer, where there is a zlib to link.
CLI_LAYER = $(if $(HAVE_PRELOAD),$(BUILD)/libctxz-zlib.a)

all: $(BUILD)/ctxz $(CLI_SCRIPTS)

$(CLI_OBJECTS): $(BUILD)/%.o: %.c $(FLAGS_FILE)
	@mkdir -p $(@D)
	$(SAY_CC)$(CC) $(ALL_CFLAGS) $(if $(CLI_LAYER),,-DCTXZ_NO_ZLIB) -pthread -MMD -MP -c -o $@ $<

$(BUILD)/ctxz: $(CLI_OBJECTS) $(CLI_LAYER) $(BUILD)/libctxz.a
	$(SAY_LD)$(CC) $(CFLAGS) $(LDFLAGS) -pthread -o $@ $^ $(if $(CLI_LAYER),-lz)

$(CLI_SCRIPTS): $(BUILD)/%: src/cli/scripts/%.sh
	@mkdir -p $(@D)
	$(SAY_GEN)cp $< $@ && chmod 755 $@

$(BUILD)/tests/cli/limits: tests/cli/limits.c $(BUILD)/src/cli/support/cgroup.o
	@mkdir -p $(@D)
	$(SAY_LD)$(CC) $(ALL_CFLAGS) -Isrc $(LDFLAGS) -o $@ $^

CLI_TESTS = python3 -B -m unittest discover -s tests/cli

check: check-cli

cli-test-programs: $(BUILD)/ctxz $(CLI_SCRIPTS) $(BUILD)/examples/range $(BUILD)/examples/log \
	$(BUILD)/tests/cli/limits file-fixtures

check-cli: cli-test-programs
	CTXZ=$(BUILD)/ctxz $(CLI_TESTS)

check-cli-tsan: tsan-build
	CTXZ=$(BUILD)/tsan/ctxz TSAN_OPTIONS=halt_on_error=1 $(CLI_TESTS) -p test_threads.py

bench-threads: $(BUILD)/ctxz
	python3 tests/cli/speedup.py $(BUILD)/ctxz $(CORPUS)

.PHONY: check cli-test-programs check-cli check-cli-tsan bench-threads

-include $(CLI_OBJECTS:.o=.d)
