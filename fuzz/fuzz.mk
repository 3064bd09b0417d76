# `make fuzz` runs the libFuzzer harnesses under ASan and UBSan, for every row of the registry.
#
#   FUZZ_SECONDS=N      for each harness and model
#   FUZZ_JOBS=N         how many run at once
#   MODELS='A B'        these models alone, without the harnesses that take no model
#   FUZZ_DATA_BITS=N    pieces of data of up to 2^N bytes (17)
#   FUZZ_CORPUS=DIR     where inputs are kept from run to run, and findings written

FUZZ_SECONDS = 10
FUZZ_JOBS = 1
FUZZ_CORPUS = $(BUILD)/fuzz-corpus
FUZZ_HARNESSES = round_trip decode spec packet profile append recover

# The sanitizer build of the tests is this one too. Tracing comparisons would slow the models
# several times over, and cannot see through an entropy coder.
FUZZ_BUILD = $(BUILD)/asan
FUZZ_MAKE = $(MAKE) BUILD=$(FUZZ_BUILD) CC=clang CFLAGS='$(SANITIZED) -Wno-pass-failed \
	-fno-omit-frame-pointer -fsanitize=address,undefined -fno-sanitize-recover=all' \
	CPPFLAGS=-fsanitize-coverage=inline-8bit-counters,pc-table

FUZZERS := $(FUZZ_HARNESSES:%=$(BUILD)/fuzz/fuzz_%)
REPLAYERS := $(FUZZ_HARNESSES:%=$(BUILD)/fuzz/replay_%)
FUZZ_OBJECTS := $(FUZZERS:=.o) $(addprefix $(BUILD)/fuzz/,draw.o logs.o replay.o seeds.o)
FUZZ_SHARED = $(BUILD)/fuzz/draw.o $(TOOL_OBJECTS) $(BUILD)/libctxz.a
FUZZ_LINKED = $(filter %.o,$^) $(BUILD)/libctxz.a

$(FUZZ_OBJECTS): $(BUILD)/%.o: %.c $(FLAGS_FILE)
	@mkdir -p $(@D)
	$(SAY_CC)$(CC) $(DRIVER_CFLAGS) -MMD -MP -c -o $@ $<

$(FUZZERS): %: %.o $(FUZZ_SHARED)
	$(SAY_LD)$(CC) $(CFLAGS) $(LDFLAGS) -fsanitize=fuzzer -o $@ $(FUZZ_LINKED)

$(REPLAYERS): $(BUILD)/fuzz/replay_%: $(BUILD)/fuzz/fuzz_%.o $(BUILD)/fuzz/replay.o $(FUZZ_SHARED)
	$(SAY_LD)$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $(FUZZ_LINKED)

$(filter %_append %_recover,$(FUZZERS) $(REPLAYERS)): $(BUILD)/fuzz/logs.o

$(BUILD)/fuzz/seeds: $(BUILD)/fuzz/seeds.o $(FUZZ_SHARED)
	$(SAY_LD)$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $^

fuzz-programs: $(FUZZERS) $(BUILD)/fuzz/seeds

fuzz-build:
	+$(FUZZ_MAKE) fuzz-programs

fuzz: fuzz-build
	@{ $(if $(MODELS),,echo spec all packet all profile all append all recover all;) \
	  for model in $(or $(MODELS),$$($(FUZZ_BUILD)/fuzz/seeds)); do \
	    echo round_trip $$model decode $$model; \
	  done; } | xargs -n 2 -P $(FUZZ_JOBS) fuzz/run $(FUZZ_BUILD)/fuzz $(FUZZ_CORPUS) $(FUZZ_SECONDS)

# Runs the corpus once, in this build.
fuzz-replay: $(REPLAYERS)
	@test -d $(FUZZ_CORPUS) || { echo 'there is no corpus yet: run make fuzz' >&2; exit 1; }
	@for harness in $(FUZZ_HARNESSES); do \
	  for inputs in $(FUZZ_CORPUS)/$$harness/*/; do \
	    FUZZ_MODEL=$$(basename $$inputs) find $$inputs -type f \
	      -exec $(BUILD)/fuzz/replay_$$harness {} + || exit; \
	  done; \
	done

-include $(FUZZ_OBJECTS:.o=.d)

.PHONY: fuzz fuzz-build fuzz-programs fuzz-replay
