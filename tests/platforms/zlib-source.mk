# The zlib layer from source on each of its platforms, and everything on musl.

# $(call source_test,BUILD,CC,RUNNER,CLASSES)
source_test = cd tests/clients && BUILD='$(abspath $(BUILD))' CC='$(CC)' \
	TARGET_BUILD='$(abspath $1)' TARGET_CC='$2' TARGET_RUNNER='$3' \
	SOURCES='$(abspath $(DEBIAN_SOURCES))' NEWER_ZLIB='$(CONDA)/zlib-1.3.2' \
	$(SYSTEM_PYTHON) -B -m unittest $(addprefix test_source.,$4)
SHARED_LAYER = $(BUILD)/libctxz-zlib.so $(BUILD)/ctxz-run

check-zlib-source: $(BUILD)/libctxz-zlib.a $(BUILD)/ctxz $(SHARED_LAYER) \
		$(DEBIAN_SOURCES)/unpacked $(CONDA)/zlib-1.3.2/packages
	$(call source_test,$(BUILD),$(CC),,Static Linux Projects)

check-zlib-windows: check-windows $(SHARED_LAYER)
	$(call source_test,$(WINDOWS),$(MINGW)-gcc,env $(WINE),Static Windows)

# ---- musl ----

# Programs are linked dynamically there, as on Alpine, so that the layer can be preloaded.
MUSL = $(BUILD)/musl
MUSL_ZLIB = $(abspath $(MUSL))/zlib
MUSL_CPPFLAGS = -isystem $(abspath $(DEBIAN_SOURCES))/zlib
MUSL_LDFLAGS = -L$(MUSL_ZLIB) -Wl,-rpath,$(MUSL_ZLIB)
MUSL_MAKE = $(CROSS_MAKE) CROSS_SYSTEM=Linux BUILD=$(MUSL) CC=musl-gcc DEVELOPER= \
	CFLAGS='-O1 -Wno-maybe-uninitialized' CPPFLAGS='$(NOT_INLINED) $(MUSL_CPPFLAGS)' LDFLAGS='$(MUSL_LDFLAGS)'

$(MUSL_ZLIB)/libz.so: $(DEBIAN_SOURCES)/unpacked
	+$(MUSL_MAKE) $(MUSL)/zlib/libz.a
	$(SAY_LD)musl-gcc -shared -Wl,-soname,libz.so.1 -o $@.1 $(@D)/*.o
	$(QUIET)ln -sf libz.so.1 $@

# Sizes need zstd.
check-musl: $(MUSL_ZLIB)/libz.so $(SHARED_LAYER)
	+$(MUSL_MAKE) all
	readelf -l $(MUSL)/ctxz | grep -q ld-musl
	+QUICK=1 $(MUSL_MAKE) check TESTS='$(filter-out profile_sizes,$(TESTS))'
	$(call source_test,$(MUSL),musl-gcc $(MUSL_CPPFLAGS) $(MUSL_LDFLAGS),,Static Linux)

.PHONY: check-zlib-source check-zlib-windows check-musl
