# Knobs, for the command line or for build/config.mk, which ./configure writes:
#
#   CC, AR, CFLAGS, CPPFLAGS, LDFLAGS   the usual, also from the environment
#   PREFIX, DESTDIR                     where `make install` puts things
#   BUILD=DIR                           where everything is built (build)
#   DEVELOPER=1                         more warnings, as errors
#   NO_SIMD=1                           leave out the vector builds of the models
#   V=1                                 print each command whole
#   CORPUS=DIR                          data for `make check` and `make bench`
#
# `make help` lists the targets. This needs GNU make; see docs/building.md.

all:

BUILD = build
CFLAGS ?= -O2
-include build/config.mk

VERSION := $(shell sed -n 's/^.define CTXZ_VERSION "\(.*\)"/\1/p' include/ctxz.h)
ABI_VERSION = 1
MACHINE := $(shell $(CC) $(CFLAGS) -dumpmachine)
machine_has = $(strip $(foreach word,$1,$(findstring $(word),$(MACHINE))))
SYSTEM := $(or $(call machine_has,linux),$(if $(call machine_has,apple),darwin), \
	$(if $(call machine_has,mingw windows),windows),other)

# These stand before a command, and print a short line in its place.
ifneq ($(V),1)
QUIET = @
say = @$(if $(findstring s,$(firstword -$(MAKEFLAGS))),,echo '  $1  $@';)
SAY_CC = $(call say,CC )
SAY_LD = $(call say,LD )
SAY_AR = $(call say,AR )
SAY_GEN = $(call say,GEN)
endif

WARNINGS = -Wall -Wextra
ifdef DEVELOPER
WARNINGS += -Wconversion -Wshadow -Wstrict-prototypes -Wmissing-prototypes -Wvla -Werror
endif

# For programs, which see the public header alone.
ALL_CFLAGS = -std=c11 -Iinclude $(WARNINGS) $(CPPFLAGS) $(CFLAGS)
LIB_CFLAGS = $(ALL_CFLAGS) -Isrc $(PIC_CFLAGS)

MODEL_SOURCES := $(sort $(wildcard src/model/*.c src/model/*/*.c src/model/*/*/*.c))
LIB_SOURCES := $(sort $(wildcard src/file/*.c src/stream/*.c src/coder/*.c)) $(MODEL_SOURCES)
LIB_OBJECTS := $(LIB_SOURCES:%.c=$(BUILD)/%.o)

# The models' other builds, which src/coder/base.h describes. These files would gain little by one.
ONE_BUILD = *.c */train*.c */state.c mix/copy.c mix/memoryless.c context/store.c \
	context/low_orders.c lzhuff/*.c retired/rolz0/*.c
AVX2_SOURCES := $(filter-out $(wildcard $(addprefix src/model/,$(ONE_BUILD))),$(MODEL_SOURCES))
V128_SOURCES := $(filter $(addprefix src/model/,mix/% rolz/% profile/%),$(AVX2_SOURCES))
AVX2_CFLAGS = -DCTXZ_AVX2 -mavx2 -mbmi -mbmi2 -mlzcnt -mpopcnt
V128_CFLAGS = -DCTXZ_V128

# Forced inlining is most of the time that compiling takes, and retired models do without it.
COMPACT_OBJECTS = $(BUILD)/src/model/retired/%
OBJECT_CFLAGS = $(LIB_CFLAGS) $(if $(filter $(COMPACT_OBJECTS),$@),-DCTXZ_COMPACT) -MMD -MP

# The compiler knows better than its name does what flags such as -m32 or -arch select.
PREDEFINED := $(shell $(CC) $(CPPFLAGS) $(CFLAGS) -dM -E - </dev/null 2>/dev/null | \
	grep -E ' __(x86_64__|AARCH64EL__|wasm_simd128__) ')

ifneq ($(NO_SIMD)$(if $(PREDEFINED),,none),)
LIB_CFLAGS += -DCTXZ_NO_SIMD
else
ifneq ($(filter __x86_64__,$(PREDEFINED)),)
LIB_CFLAGS += -DCTXZ_HAVE_AVX2
V128_CFLAGS += -mssse3
LIB_OBJECTS += $(AVX2_SOURCES:%.c=$(BUILD)/%.avx2.o)
# So do these plain builds, which few x86-64 CPUs run, and which lose little by it.
COMPACT_OBJECTS += $(addprefix $(BUILD)/src/model/,rolz/rolz.o profile/profile.o profile/packet.o \
	context/selforg.o context/ppmcb_fast.o context/bstw.o order0/o0.o)
endif
LIB_CFLAGS += -DCTXZ_HAVE_V128
LIB_OBJECTS += $(V128_SOURCES:%.c=$(BUILD)/%.v128.o)
endif

all: lib

# Everything depends on this file, which changes when the flags do. Warnings change no code, so
# turning DEVELOPER on rebuilds, and turning it off does not.
FLAGS_FILE = $(BUILD)/flags
FLAGS_TEXT = $(subst ','\'',$(CC) $(subst $(WARNINGS),,$(LIB_CFLAGS)) $(LDFLAGS))
$(FLAGS_FILE): FORCE
	@mkdir -p $(@D)
	@echo '$(FLAGS_TEXT)' | cmp -s - $@ || echo '$(FLAGS_TEXT)' >$@
	@$(if $(DEVELOPER),test -f $@.developer || touch $@,rm -f) $@.developer

$(LIB_SOURCES:%.c=$(BUILD)/%.o): $(BUILD)/%.o: %.c $(FLAGS_FILE)
	@mkdir -p $(@D)
	$(SAY_CC)$(CC) $(OBJECT_CFLAGS) -c -o $@ $<

# gcc takes longer over immintrin.h than over most models, so it reads it once. A compiler that
# cannot use the result reads the header beside it.
INTRINSICS = $(BUILD)/precompiled/intrinsics.h
$(INTRINSICS).gch: $(FLAGS_FILE)
	@mkdir -p $(@D)
	@echo '#include <immintrin.h>' >$(INTRINSICS)
	$(SAY_CC)$(CC) $(LIB_CFLAGS) $(AVX2_CFLAGS) -c -x c-header -o $@ $(INTRINSICS)

$(BUILD)/%.avx2.o: %.c $(INTRINSICS).gch
	@mkdir -p $(@D)
	$(SAY_CC)$(CC) $(OBJECT_CFLAGS) $(AVX2_CFLAGS) -I$(BUILD)/precompiled -include intrinsics.h \
		-c -o $@ $<

$(BUILD)/%.v128.o: %.c $(FLAGS_FILE)
	@mkdir -p $(@D)
	$(SAY_CC)$(CC) $(OBJECT_CFLAGS) $(V128_CFLAGS) -c -o $@ $<

$(BUILD)/libctxz.a: $(LIB_OBJECTS)
	@rm -f $@
	$(SAY_AR)$(AR) rcs $@ $^

help:
	@printf '%-14s %s\n' \
		all 'the library, the command and the zlib layer, in $(BUILD)/' \
		lib 'the library alone' \
		install 'install under PREFIX; also install-lib and uninstall' \
		amalgamation 'the library as one C file' \
		examples 'the programs in docs/examples' \
		python-dist "the Python package's wheel" \
		js-dist "the JavaScript package's tarball" \
		check 'the tests; docs/testing.md lists further checks' \
		test-NAME 'the suite tests/test_NAME.c alone' \
		fuzz 'the fuzzers' \
		bench 'size, speed and memory beside other compressors; needs CORPUS=DIR' \
		format 'format the sources' \
		dist 'the release tarball' \
		clean 'remove what was built' \
		V=1 'with any of these, print each command whole'

clean:
	rm -rf $(filter-out $(BUILD)/config.mk,$(wildcard $(BUILD)/*))

include src/shared.mk src/amalgamation/amalgamation.mk

lib: $(BUILD)/libctxz.a $(BUILD)/$(LINK_NAME)

include src/zlib/zlib.mk
# The command needs POSIX.
ifneq ($(SYSTEM),windows)
include src/cli/cli.mk
endif
include src/package.mk
include tests/tests.mk tests/bench/bench.mk tests/clients/clients.mk fuzz/fuzz.mk
include tests/reference/reference.mk
include $(wildcard src/python/*.mk src/js/*.mk tests/languages/*.mk tests/platforms/*.mk)
include tests/releases/releases.mk
-include $(LIB_OBJECTS:.o=.d)

.PHONY: all lib help clean FORCE
.DELETE_ON_ERROR:
