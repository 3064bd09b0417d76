# The zlib layer and its launcher. They see the public headers alone.

ZLIB_SONAME = libctxz-zlib.so.1
zlib_objects = $(patsubst %.c,$(BUILD)/%.o,$(sort $(wildcard $1)))
LAYER_OBJECTS := $(filter-out $(if $(filter linux,$(SYSTEM)),,%/share.o), \
	$(call zlib_objects,src/zlib/*.c))
ZLIB_OBJECTS := $(LAYER_OBJECTS) $(call zlib_objects,src/zlib/shared/*.c)
ZLIB_STATIC_OBJECTS := $(LAYER_OBJECTS) $(call zlib_objects,src/zlib/static/*.c)
RUN_OBJECTS := $(call zlib_objects,src/zlib/run/*.c)

# Both libraries have the same objects, with the names of ctxz_zlib.h. The shared one adds zlib's.
ZLIB_LIBS = @$(BUILD)/zlib-names.txt -lz -ldl -pthread

ifneq ($(filter linux windows,$(SYSTEM)),)
HAVE_ZLIB := $(shell $(CC) $(CPPFLAGS) -E src/zlib/layer.h -Iinclude >/dev/null 2>&1 && echo yes)
ZLIB_NEEDS = zlib.h, 1.2.9 or later (zlib1g-dev)
else
ZLIB_NEEDS = Linux or Windows
endif

# The static library needs only the header. A cross compiler may find that, and no library.
ifeq ($(SYSTEM) $(HAVE_ZLIB),linux yes)
HAVE_PRELOAD := $(shell $(CC) $(CFLAGS) $(LDFLAGS) -shared -o /dev/null -lz >/dev/null 2>&1 && echo yes)
endif

all: $(if $(HAVE_ZLIB),$(BUILD)/libctxz-zlib.a,no-zlib)
all: $(if $(HAVE_PRELOAD),$(BUILD)/libctxz-zlib.so $(BUILD)/ctxz-run)

no-zlib:
	@echo 'Skipping the zlib layer and ctxz-run: they need $(ZLIB_NEEDS).'

$(sort $(ZLIB_OBJECTS) $(ZLIB_STATIC_OBJECTS)): $(BUILD)/%.o: %.c $(FLAGS_FILE)
	@mkdir -p $(@D)
	$(SAY_CC)$(CC) $(ALL_CFLAGS) $(PIC_CFLAGS) -MMD -MP -c -o $@ $<

$(RUN_OBJECTS): $(BUILD)/%.o: %.c $(FLAGS_FILE) $(BUILD)/layout
	@mkdir -p $(@D)
	$(SAY_CC)$(CC) $(ALL_CFLAGS) -DLIBDIR_FROM_BINDIR='"$(LIBDIR_FROM_BINDIR)"' -MMD -MP -c -o $@ $<

$(BUILD)/libctxz-zlib.a: $(ZLIB_STATIC_OBJECTS)
	@rm -f $@
	$(SAY_AR)$(AR) rcs $@ $^

$(BUILD)/zlib-names.txt: include/ctxz_zlib.h
	@mkdir -p $(@D)
	$(SAY_GEN)sed -n '/gzopen_w/d; s/^CTXZ_ZLIB_BIND(\(.*\));/-Wl,--defsym=\1=ctxz_zlib_\1/p' $< >$@

$(ZLIB_OBJECTS): | $(BUILD)/zlib-names.txt

# Its calls to deflate and inflate must be its own, wherever it stands in the search order. It is
# never unloaded, because the system's zlib may have bound calls to it.
$(BUILD)/$(ZLIB_SONAME): $(ZLIB_OBJECTS) $(BUILD)/libctxz.a src/zlib/shared/exports.map
	$(SAY_LD)$(CC) $(CFLAGS) $(LDFLAGS) -shared -Wl,-soname,$(ZLIB_SONAME) -Wl,-Bsymbolic-functions \
		-Wl,-z,nodelete -Wl,--version-script=src/zlib/shared/exports.map -o $@ \
		$(ZLIB_OBJECTS) $(BUILD)/libctxz.a $(ZLIB_LIBS)

$(BUILD)/libctxz-zlib.so: $(BUILD)/$(ZLIB_SONAME)
	$(QUIET)ln -sf $(ZLIB_SONAME) $@

$(BUILD)/ctxz-run: $(RUN_OBJECTS) $(BUILD)/src/zlib/shared/preload.o \
		$(addprefix $(BUILD)/src/zlib/,os.o report.o share.o spec.o tally.o) $(BUILD)/libctxz.a
	$(SAY_LD)$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $^ -pthread

-include $(patsubst %.o,%.d,$(sort $(ZLIB_OBJECTS) $(ZLIB_STATIC_OBJECTS)) $(RUN_OBJECTS))

.PHONY: no-zlib
