# The command. It sees the public header alone.

CLI_SOURCES := $(sort $(wildcard src/cli/*.c src/cli/*/*.c))
CLI_OBJECTS := $(CLI_SOURCES:%.c=$(BUILD)/%.o)

all: $(BUILD)/ctxz

$(CLI_OBJECTS): $(BUILD)/%.o: %.c $(FLAGS_FILE)
	@mkdir -p $(@D)
	$(CC) $(ALL_CFLAGS) -pthread -MMD -MP -c -o $@ $<

$(BUILD)/ctxz: $(CLI_OBJECTS) $(BUILD)/libctxz.a
	$(CC) $(CFLAGS) $(LDFLAGS) -pthread -o $@ $^

CLI_TESTS = python3 -B -m unittest discover -s tests/cli

check: check-cli

check-cli: $(BUILD)/ctxz $(BUILD)/examples/range
	CTXZ=$(BUILD)/ctxz $(CLI_TESTS)

check-cli-tsan: tsan-build
	CTXZ=$(BUILD)/tsan/ctxz TSAN_OPTIONS=halt_on_error=1 $(CLI_TESTS) -p test_threads.py

bench-threads: $(BUILD)/ctxz
	python3 tests/cli/speedup.py $(BUILD)/ctxz $(CORPUS)

.PHONY: check check-cli check-cli-tsan bench-threads

-include $(CLI_OBJECTS:.o=.d)
