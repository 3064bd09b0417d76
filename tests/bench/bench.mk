# `make bench CORPUS=DIR` prints Markdown: tables, and each goal beside what was measured. It writes
# the tables alone to $(BUILD)/bench-tables.md. `make bench-docs` copies that run's figures into
# docs/benchmarks.md and README.md, and draws the charts with gnuplot.
#
#   SPEC='A B'    only these specs, and the peers that their goals name
#   PARTS='A B'   only these parts:
#                   messages binary kinds preset setup crowd    flushed streams
#                   later packets training                      packets, and training
#                   profiled profiled-crowd                     streams with a profile
#                   decoding fast-packets                       favor=decode
#                   files baselines large executable            whole files
#                   vectors revisions                           simd=v128 and compat=1.0
#                   degenerate noise                            extremes
#                   decay scale amalgamation                    slow, and run only when named
#                 (preset copies a stream for every message, so it takes long with a large mem)
#   ROUNDS=N      the best of up to N repetitions (5); the run's time grows with N. With 1,
#                 sizes are right, but times include what the libraries do only once.
#   QUICK=1       every table in 3 rounds, and slow codecs and the crowds run only once
#   LARGE_MB=N    the most of each large file (20)
#   CROWD=N       the streams in each crowd (4,000, and 10,000 with profiles)
#   SMOKE=1       one repetition on shortened inputs, to check the benchmark itself
#
# It needs glibc, 3 GB of memory for zlib's crowd, and these Debian packages: zlib1g-dev libzstd-dev
# libbrotli-dev liblzma-dev libbz2-dev libhtscodecs-dev 7zip zpaq bzip3 xz-utils, and for the charts
# gnuplot-nox. zlib-ng comes from conda-forge if micromamba is installed, or from ZLIB_NG=LIBRARY.

BENCH_SOURCES := $(sort $(wildcard tests/bench/*.c))
BENCH_OBJECTS := $(BENCH_SOURCES:%.c=$(BUILD)/%.o)
BENCH_LIBS = -lz -lzstd -lbrotlienc -lbrotlidec -llzma -lbz2 -lhtscodecs -lm -ldl

BENCH_CONDA = $(CONDA)/zlib-ng
ZLIB_NG ?= $(if $(shell command -v micromamba),$(BENCH_CONDA)/lib/libz-ng.so)

$(BENCH_OBJECTS): $(BUILD)/%.o: %.c $(FLAGS_FILE)
	@mkdir -p $(@D)
	$(SAY_CC)$(CC) $(ALL_CFLAGS) -Isrc -pthread -MMD -MP -c -o $@ $<

$(BUILD)/bench: $(BENCH_OBJECTS) $(BUILD)/libctxz.a
	$(SAY_LD)$(CC) $(CFLAGS) $(LDFLAGS) -pthread -o $@ $^ $(BENCH_LIBS)

$(BUILD)/ctxz-one-file: $(CLI_OBJECTS) $(BUILD)/amalgamation/ctxz.c
	$(SAY_LD)$(CC) -O2 $(LDFLAGS) -pthread -o $@ $^

bench: $(BUILD)/bench $(BUILD)/ctxz $(if $(filter amalgamation,$(PARTS)),$(BUILD)/ctxz-one-file) \
		$(if $(filter $(BENCH_CONDA)/%,$(ZLIB_NG)),$(BENCH_CONDA)/packages)
	@ZLIB_NG='$(ZLIB_NG)' $< -o '$(BUILD)' $(if $(CORPUS),-c '$(CORPUS)') $(if $(ROUNDS),-r '$(ROUNDS)') \
		$(if $(LARGE_MB),-l '$(LARGE_MB)') $(if $(QUICK),-q) $(if $(SMOKE),-s) \
		$(if $(CROWD),-n '$(CROWD)') $(SPEC:%=-m '%') $(PARTS)

bench-docs:
	python3 -B tests/bench/publish.py $(BUILD)/bench-tables.md

check-bench-docs:
	python3 -B tests/bench/test_publish.py

-include $(BENCH_OBJECTS:.o=.d)

.PHONY: bench bench-docs check-bench-docs
