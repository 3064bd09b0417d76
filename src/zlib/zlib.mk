# The zlib layer and its launcher. They see the public header alone.

ZLIB_SONAME = libctxz-zlib.so.1
ZLIB_LIBS = -lz -ldl -pthread
ZLIB_OBJECTS := $(patsubst %.c,$(BUILD)/%.o,$(sort $(wildcard src/zlib/*.c)))
RUN_OBJECTS := $(patsubst %.c,$(BUILD)/%.o,$(sort $(wildcard src/zlib/run/*.c)))

ifeq ($(SYSTEM),linux)
HAVE_ZLIB := $(shell $(CC) $(CPPFLAGS) -E src/zlib/layer.h -Iinclude >/dev/null 2>&1 && echo yes)
ZLIB_NEEDS = zlib.h, 1.2.9 or later (zlib1g-dev)
else
ZLIB_NEEDS = Linux
endif

ifeq ($(HAVE_ZLIB),yes)
all: $(BUILD)/libctxz-zlib.so $(BUILD)/ctxz-run
else
all: no-zlib
endif

no-zlib:
	@echo 'Skipping libctxz-zlib.so and ctxz-run: they need $(ZLIB_NEEDS).'

$(ZLIB_OBJECTS): $(BUILD)/%.o: %.c $(FLAGS_FILE)
	@mkdir -p $(@D)
	$(SAY_CC)$(CC) $(ALL_CFLAGS) -fPIC -pthread -MMD -MP -c -o $@ $<

$(RUN_OBJECTS): $(BUILD)/%.o: %.c $(FLAGS_FILE) $(BUILD)/layout
	@mkdir -p $(@D)
	$(SAY_CC)$(CC) $(ALL_CFLAGS) -DLIBDIR_FROM_BINDIR='"$(LIBDIR_FROM_BINDIR)"' -MMD -MP -c -o $@ $<

# Its calls to deflate and inflate must be its own, wherever it stands in the search order. It is
# never unloaded, because the system's zlib may have bound calls to it.
$(BUILD)/$(ZLIB_SONAME): $(ZLIB_OBJECTS) $(BUILD)/libctxz.a src/zlib/exports.map
	$(SAY_LD)$(CC) $(CFLAGS) $(LDFLAGS) -shared -Wl,-soname,$(ZLIB_SONAME) -Wl,-Bsymbolic-functions \
		-Wl,-z,nodelete -Wl,--version-script=src/zlib/exports.map -o $@ \
		$(ZLIB_OBJECTS) $(BUILD)/libctxz.a $(ZLIB_LIBS)

$(BUILD)/libctxz-zlib.so: $(BUILD)/$(ZLIB_SONAME)
	$(QUIET)ln -sf $(ZLIB_SONAME) $@

$(BUILD)/ctxz-run: $(RUN_OBJECTS) $(addprefix $(BUILD)/src/zlib/,preload.o report.o tally.o) \
		$(BUILD)/libctxz.a
	$(SAY_LD)$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $^

-include $(ZLIB_OBJECTS:.o=.d) $(RUN_OBJECTS:.o=.d)

.PHONY: no-zlib
