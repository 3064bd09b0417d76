# The JavaScript package's WebAssembly module. It needs clang, lld and wasi-libc.
#
# It must be both small and fast, so each kind of file has its own optimisation, which the
# amalgamation could not give.

WASM_CC = clang
WASM_SYSROOT = /usr

WASM = $(BUILD)/wasm
WASM_FLAGS = --target=wasm32-wasi --sysroot=$(WASM_SYSROOT) -std=c11 -msimd128 -mbulk-memory \
	-msign-ext -Iinclude -Isrc -DCTXZ_NO_PAPERS -DCTXZ_HAVE_V128 -Wall -Wextra
# With the stack first, an overflow traps and cannot overwrite data.
WASM_LDFLAGS = -nostartfiles -Wl,--no-entry,--strip-all,--compress-relocations \
	-Wl,--stack-first,-z,stack-size=262144 \
	-Wl,-mllvm,-enable-merge-functions,-mllvm,-vectorize-loops=false

WASM_SOURCES := src/js/glue.c $(patsubst %,src/file/%.c,reader member boundary queue) \
	$(filter src/stream/% src/coder/% $(wildcard src/model/*.c) \
	$(addprefix src/model/,mix/% rolz/% profile/% lzhuff/% retired/%), \
	$(filter-out $(wildcard src/*/train*.c src/*/*/train*.c),$(LIB_SOURCES)))
WASM_OBJECTS := $(WASM_SOURCES:%.c=$(WASM)/%.o) $(V128_SOURCES:%.c=$(WASM)/%.v128.o)

# Retired models and set-up are kept smallest. Only lzhuff, and the default model's work on each
# byte, get forced inlining.
WASM_OPTIMISE = -Oz
WASM_SMALL = -Os -fno-unroll-loops
$(WASM)/%.v128.o: WASM_OPTIMISE = $(WASM_SMALL)
$(patsubst %,$(WASM)/src/stream/%.o,decoder encoder stream): WASM_OPTIMISE = $(WASM_SMALL)
$(patsubst %,$(WASM)/src/model/mix/%.v128.o,byte mixer): WASM_OPTIMISE = -O2
$(WASM)/src/model/lzhuff/%.o: WASM_OPTIMISE = -O2
$(patsubst %,$(WASM)/src/model/%.v128.o,mix/state mix/memoryless rolz/state): WASM_OPTIMISE = -Oz

# Eight tables in place of one add 8 KB to the download, and 40% to lzhuff's speed in a container.
$(WASM)/src/stream/crc32.o: WASM_OPTIMISE = -O2

# An engine without vectors cannot load the module, so the plain builds would be dead weight. With
# their names pointed at the vector builds, the linker drops them.
$(WASM)/src/stream/%.o: WASM_DEFINES = \
	$(foreach name,model_rolz model_mix model_profile packet_coder,-Dctxz_$(name)=ctxz_$(name)_v128)

# The retired models ask for unrolling that a small build cannot do, and the linker would warn.
$(WASM)/src/model/retired/%.o: WASM_DEFINES = '-D_Pragma(text)=' -Wno-builtin-macro-redefined

WASM_COMPILE = $(WASM_CC) $(WASM_FLAGS) $(WASM_OPTIMISE) $(WASM_DEFINES) -flto -MMD -MP -c -o $@ $<

$(WASM)/%.o: %.c src/js/wasm.mk
	@mkdir -p $(@D)
	$(SAY_CC)$(WASM_COMPILE)

$(WASM)/%.v128.o: %.c src/js/wasm.mk
	@mkdir -p $(@D)
	$(SAY_CC)$(WASM_COMPILE) -DCTXZ_V128

$(WASM)/%.decode.o: %.c src/js/wasm.mk
	@mkdir -p $(@D)
	$(SAY_CC)$(WASM_COMPILE) -DCTXZ_DECODE_ONLY

# The module of "ctxz/decode". It can open no encoder, so calls of one are left as traps. All models
# but lzhuff keep their encoders, with which a decoder learns from stored data and dictionaries.
WASM_DECODE_OBJECTS := $(filter-out %/stream/encoder.o %/lzhuff/encode.o %/lzhuff/parse.o, \
	$(WASM_OBJECTS:%/glue.o=%/glue.decode.o))
$(WASM)/decode.wasm: WASM_LDFLAGS += -Wl,--unresolved-symbols=ignore-all

$(WASM)/ctxz.wasm: $(WASM_OBJECTS)
$(WASM)/decode.wasm: $(WASM_DECODE_OBJECTS)
$(WASM)/ctxz.wasm $(WASM)/decode.wasm:
	$(SAY_LD)$(WASM_CC) $(WASM_FLAGS) -flto $(WASM_LDFLAGS) -o $@ $^

-include $(sort $(WASM_OBJECTS:.o=.d) $(WASM_DECODE_OBJECTS:.o=.d))
