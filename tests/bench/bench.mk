# `make bench CORPUS=DIR` prints Markdown and draws $(BUILD)/bench-{files,messages}.svg.
#
#   SPEC='A B'    only these specs, and the peers that their goals name
#   PARTS='A B'   only these parts: files messages baselines degenerate noise setup preset kinds,
#                 or the slow ones, which run only when named: decay scale
#                 (preset copies a stream for every message, so it takes long with a large mem)
#   ROUNDS=N      the best of up to N repetitions (5); the run's time grows with N. With 1,
#                 sizes are right, but times include what the libraries do only once.
#   SMOKE=1       one repetition on shortened inputs, to check the benchmark itself
#
# It needs glibc, and these Debian packages: zlib1g-dev libzstd-dev libbrotli-dev liblzma-dev
# libbz2-dev libhtscodecs-dev 7zip zpaq.

BENCH_SOURCES := $(sort $(wildcard tests/bench/*.c))
BENCH_OBJECTS := $(BENCH_SOURCES:%.c=$(BUILD)/%.o)
BENCH_LIBS = -lz -lzstd -lbrotlienc -lbrotlidec -llzma -lbz2 -lhtscodecs -lm

$(BENCH_OBJECTS): $(BUILD)/%.o: %.c $(FLAGS_FILE)
	@mkdir -p $(@D)
	$(CC) $(ALL_CFLAGS) -pthread -MMD -MP -c -o $@ $<

$(BUILD)/bench: $(BENCH_OBJECTS) $(BUILD)/libctxz.a
	$(CC) $(CFLAGS) $(LDFLAGS) -pthread -o $@ $^ $(BENCH_LIBS)

bench: $(BUILD)/bench
	@$< -o '$(BUILD)' $(if $(CORPUS),-c '$(CORPUS)') $(if $(ROUNDS),-r '$(ROUNDS)') \
		$(if $(SMOKE),-s) $(SPEC:%=-m '%') $(PARTS)

-include $(BENCH_OBJECTS:.o=.d)

.PHONY: bench
