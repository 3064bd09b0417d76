# Checks on other machines and in other builds; docs/building.md lists them.

check-platforms: check-vectors check-cross check-neon check-windows check-cortex-m \
	check-amalgamation check-fallbacks check-cpu-features check-projects

PLATFORMS = $(BUILD)/platforms
STRICT = -Wall -Wextra -Werror
ONE_FILE = $(AMALGAMATION)/ctxz.c

$(BUILD)/streams: $(BUILD)/tests/tools/golden
	rm -rf $@ && mkdir $@
	$< write $@

# $(call same_streams,PROGRAM,RUNNER): that build of `golden` writes the same bytes as this one,
# and reads the streams of every release.
define same_streams
rm -rf $1.streams && mkdir $1.streams
$2 $1 write $1.streams
diff -r $(BUILD)/streams $1.streams
$2 $1 check tests/golden
endef

# ---- Vector operations ----

VECTOR_CC.plain = $(CC)
VECTOR_CC.sse2 = $(CC) -DCTXZ_HAVE_V128
VECTOR_CC.ssse3 = $(CC) -DCTXZ_V128 -mssse3
VECTOR_CC.avx2 = $(CC) $(AVX2_CFLAGS)
VECTOR_CC.neon = aarch64-linux-gnu-gcc -DCTXZ_V128 -static
VECTOR_CC.wasm = clang --target=wasm32-wasi -DCTXZ_V128 -msimd128
VECTOR_RUNNER.neon = qemu-aarch64
VECTOR_RUNNER.wasm = node --no-warnings tests/platforms/wasi.mjs

$(PLATFORMS)/vector-%.txt: tests/platforms/vector.c $(LIB_HEADERS)
	@mkdir -p $(@D)
	$(VECTOR_CC.$*) -O2 $(STRICT) -Iinclude -Isrc -o $(@:.txt=) $<
	$(VECTOR_RUNNER.$*) $(@:.txt=) >$@

check-vectors: $(patsubst %,$(PLATFORMS)/vector-%.txt,plain sse2 ssse3 avx2 neon wasm)
	test -s $<
	diff --from-file=$^

# ---- 32 bits, and the other byte order ----

CROSS_CHECKS = check-cross-i686 check-cross-s390x

# Most x86-64 kernels run 32-bit programs themselves.
CROSS_RUNNER.i686 = $$($(PLATFORMS)/probe-i686 2>/dev/null || echo qemu-i386)
CROSS_RUNNER.s390x = qemu-s390x

$(PLATFORMS)/probe-i686:
	@mkdir -p $(@D)
	echo 'int main(void) { return 0; }' | i686-linux-gnu-gcc -static -o $@ -xc -

check-cross-i686: $(PLATFORMS)/probe-i686

$(CROSS_CHECKS): check-cross-%: $(BUILD)/streams
	$(MAKE) BUILD=$(BUILD)/$* CC=$*-linux-gnu-gcc AR=$*-linux-gnu-ar LDFLAGS=-static \
		CFLAGS='-O1 $(NOT_INLINED)' $(BUILD)/$*/tests/tools/golden
	$(call same_streams,$(BUILD)/$*/tests/tools/golden,$(CROSS_RUNNER.$*))

check-cross: $(CROSS_CHECKS)

# ---- The suites' libraries, for other machines ----

DEBIAN_SOURCES = $(PLATFORMS)/sources

$(DEBIAN_SOURCES)/unpacked:
	@mkdir -p $(@D)
	tests/platforms/debian-source.sh $(@D) check zlib libpng1.6
	touch $@

# A make with CROSS_SYSTEM set builds them for its machine.
CROSS_MAKE = $(MAKE) DEBIAN_SOURCES=$(DEBIAN_SOURCES) CORPUS= CFLAGS=-O2 LDFLAGS=-static

ifdef CROSS_SYSTEM
DRIVER_CFLAGS += $(addprefix -isystem ,$(BUILD)/check $(BUILD)/check/src $(DEBIAN_SOURCES)/zlib)
# gcc would judge formats by the old Windows printf, which C11 programs do not get.
DRIVER_CFLAGS += $(if $(filter Windows,$(CROSS_SYSTEM)),-Wno-format)
CHECK_LIBS = -L$(BUILD)/zlib $(BUILD)/check/src/libcheck.a -lm -pthread

$(BUILD)/check/src/libcheck.a:
	rm -rf $(BUILD)/check && mkdir -p $(BUILD)/check
	{ cmake -G Ninja -S $(DEBIAN_SOURCES)/check -B $(BUILD)/check -DCMAKE_C_COMPILER=$(CC) \
		-DCMAKE_SYSTEM_NAME=$(CROSS_SYSTEM) -DCMAKE_C_FLAGS=-O0 -DBUILD_TESTING=OFF && \
		ninja -j1 -C $(BUILD)/check check; } >$(BUILD)/check/log 2>&1 || ! cat $(BUILD)/check/log

$(BUILD)/zlib/libz.a:
	rm -rf $(@D) && mkdir -p $(@D)
	cd $(@D) && $(CC) -O1 -w -fPIC -DHAVE_UNISTD_H -c $(abspath $(DEBIAN_SOURCES))/zlib/*.c && \
		$(AR) rcs libz.a *.o

$(SUPPORT_OBJECTS) $(TEST_PROGRAMS:=.o): | $(BUILD)/check/src/libcheck.a
$(TEST_PROGRAMS): | $(if $(filter Linux,$(CROSS_SYSTEM)),$(BUILD)/zlib/libz.a)

# The same programs, linked with the DLL.
$(BUILD)/test_api.exe: $(BUILD)/tests/test_api.o $(SUPPORT_OBJECTS) lib
	$(SAY_LD)$(CC) -static -o $@ $(filter %.o,$^) $(BUILD)/$(LINK_NAME) $(CHECK_LIBS)

$(BUILD)/golden.exe: $(BUILD)/tests/tools/golden.o $(TOOL_OBJECTS) lib
	$(SAY_LD)$(CC) -static -o $@ $(filter %.o,$^) $(BUILD)/$(LINK_NAME)
endif

# ---- NEON ----

NEON = $(BUILD)/aarch64
# The zlib layer's suites load the system's zlib, and it has no vector code. Sizes need zstd.
NEON_TESTS = $(filter-out profile_sizes zlib%,$(TESTS))

check-neon: $(BUILD)/streams $(DEBIAN_SOURCES)/unpacked
	+QUICK=1 CK_FORK=no $(CROSS_MAKE) CROSS_SYSTEM=Linux BUILD=$(NEON) CC=aarch64-linux-gnu-gcc \
		AR=aarch64-linux-gnu-ar CPPFLAGS= TEST_RUNNER=qemu-aarch64 TESTS='$(NEON_TESTS)' \
		$(NEON)/tests/tools/golden check-library
	aarch64-linux-gnu-objdump -d $(NEON)/libctxz.a >$(NEON)/code.txt
	grep -q sqrdmulh $(NEON)/code.txt
	grep -q crc32x $(NEON)/code.txt
	$(call same_streams,$(NEON)/tests/tools/golden,qemu-aarch64)

# ---- Windows ----

MINGW = x86_64-w64-mingw32
WINDOWS = $(BUILD)/windows
WINE = WINEPREFIX=$(abspath $(PLATFORMS))/wine WINEDEBUG=-all WINEDLLOVERRIDES=mscoree,mshtml= wine

check-windows: $(BUILD)/streams $(DEBIAN_SOURCES)/unpacked
	+$(CROSS_MAKE) CROSS_SYSTEM=Windows BUILD=$(WINDOWS) CC=$(MINGW)-gcc AR=$(MINGW)-ar \
		CPPFLAGS=$(NOT_INLINED) all \
		$(addprefix $(WINDOWS)/,test_api.exe golden.exe tests/test_api tests/tools/golden)
	$(MINGW)-objdump -p $(WINDOWS)/golden.exe | grep -q 'DLL Name: libctxz-$(ABI_VERSION).dll'
	$(MINGW)-objdump -d $(WINDOWS)/libctxz.a >$(WINDOWS)/code.txt
	grep -q 'vmovdqu.*ymm' $(WINDOWS)/code.txt
	! grep -E 'vmov(dqa|aps).*ymm' $(WINDOWS)/code.txt
	$(WINE) $(WINDOWS)/tests/test_api.exe
	$(WINE) $(WINDOWS)/test_api.exe
	$(WINE) $(WINDOWS)/tests/tools/golden.exe check tests/golden
	$(call same_streams,$(WINDOWS)/golden.exe,$(WINE))

# ---- Cortex-M4 ----

CORTEX = $(BUILD)/cortex-m4
CORTEX_CC = arm-none-eabi-gcc --specs=picolibc.specs -mcpu=cortex-m4 -mthumb -Os $(STRICT) \
	-DCTXZ_MINIMAL
CORTEX_CODE_MAX = 64000
CORTEX_STACK_MAX = 4096
# All that the library may need from outside.
CORTEX_IMPORTS = mem(chr|cmp|cpy|move|set)|str(chr|n?cmp|c?spn|len)|__aeabi_u?ldivmod|__[a-z]+[sd]i2
CORTEX_MEMORY = __flash=0 __flash_size=0x100000 __ram=0x20000000 __ram_size=0x40000 \
	__stack_size=0x8000

$(CORTEX)/ctxz.o: $(ONE_FILE)
	@mkdir -p $(@D)
	$(CORTEX_CC) -c -o $@ $<

$(CORTEX)/fixtures.c: tests/platforms/fixtures.c $(TOOL_OBJECTS) $(BUILD)/libctxz.a
	@mkdir -p $(@D)
	$(SAY_LD)$(CC) $(DRIVER_CFLAGS) $(LDFLAGS) -o $(@:.c=) $^
	$(@:.c=) >$@

$(CORTEX)/firmware: tests/platforms/firmware.c $(CORTEX)/fixtures.c $(CORTEX)/ctxz.o
	$(CORTEX_CC) -DSTACK_MAX=$(CORTEX_STACK_MAX) --oslib=semihost --crt0=semihost -Iinclude \
		-Itests/platforms $(CORTEX_MEMORY:%=-Wl,--defsym=%) -o $@ $^

$(CORTEX)/on-host: tests/platforms/firmware.c $(CORTEX)/fixtures.c $(BUILD)/libctxz.a
	$(SAY_LD)$(CC) $(ALL_CFLAGS) $(LDFLAGS) -Itests/platforms -o $@ $^

check-cortex-m: $(CORTEX)/firmware $(CORTEX)/on-host
	arm-none-eabi-size $(CORTEX)/ctxz.o | awk 'NR == 2 { print "code and tables:", $$1; \
		fits = $$1 <= $(CORTEX_CODE_MAX) && $$2 + $$3 == 0 } END { exit !fits }'
	arm-none-eabi-nm -u $(CORTEX)/ctxz.o >$(CORTEX)/imports.txt
	! grep -vE ' ($(CORTEX_IMPORTS))$$' $(CORTEX)/imports.txt
	timeout 600 qemu-system-arm -M mps2-an386 -nodefaults -display none -kernel $(CORTEX)/firmware \
		-chardev file,id=out,path=$(CORTEX)/report.txt -semihosting-config enable=on,chardev=out \
		2>$(CORTEX)/qemu.txt || ! cat $(CORTEX)/qemu.txt $(CORTEX)/report.txt
	cat $(CORTEX)/report.txt
	$(CORTEX)/on-host >$(CORTEX)/expected.txt
	cut -f 1 $(CORTEX)/report.txt | diff $(CORTEX)/expected.txt -

# ---- The amalgamation ----

# The optimiser finds some of gcc's warnings. Clang's build takes longer to run without it.
ONE_FILE_CC.gcc = gcc -O2
ONE_FILE_CC.clang = clang -O1 -Wno-pass-failed $(NOT_INLINED)
ONE_FILE_CC.fallbacks = gcc -std=c11 -O1 -DCTXZ_NO_EXTENSIONS
ONE_FILE_BUILDS = $(addprefix $(PLATFORMS)/golden-,gcc clang fallbacks)

$(ONE_FILE_BUILDS:=.o): $(PLATFORMS)/golden-%.o: $(ONE_FILE)
	@mkdir -p $(@D)
	$(ONE_FILE_CC.$*) $(STRICT) -c -o $@ $<

$(ONE_FILE_BUILDS): %: %.o $(BUILD)/tests/tools/golden.o $(TOOL_OBJECTS)
	$(SAY_LD)$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $^

external_names = nm -gj --defined-only $1 | grep '^ctxz_' | sort

# The names show that the one file has every variant of the usual build.
check-amalgamation: $(PLATFORMS)/golden-gcc $(PLATFORMS)/golden-clang $(BUILD)/streams
	$(call same_streams,$<)
	$(PLATFORMS)/golden-clang check tests/golden
	python3 -B tests/platforms/test_amalgamate.py
	$(call external_names,$(BUILD)/libctxz.a) >$<.names
	$(call external_names,$<.o) | diff $<.names -
	aarch64-linux-gnu-gcc $(STRICT) -fsyntax-only $(ONE_FILE)
	clang --target=aarch64-linux-gnu $(STRICT) -fsyntax-only $(ONE_FILE)
	clang --target=wasm32-wasi -msimd128 $(STRICT) -fsyntax-only $(ONE_FILE)
	$(CC) -Iinclude -Isrc -fsyntax-only src/stream/registry.c 2>&1 | grep -q 'warning.*amalgamation'

# A compiler that is not gcc must meet none of gcc's extensions.
check-fallbacks: $(PLATFORMS)/golden-fallbacks $(BUILD)/streams
	grep -v '^# *include' $(ONE_FILE) | $(CC) -U__GNUC__ -E -P - >$<.i
	! grep -E '__(attribute|builtin|asm|int128|typeof|extension|restrict)' $<.i
	$(call same_streams,$<)

# ---- CPUs that lack one feature ----

# qemu's names for all that the vector builds and the CRC are compiled with. LZCNT is abm.
CPU_FEATURES = pni ssse3 sse4.1 sse4.2 popcnt pclmulqdq avx avx2 bmi1 bmi2 abm
FEATURE_PROGRAMS = $(addprefix $(PLATFORMS)/features-,library gcc clang)
FEATURE_CHECKS = $(FEATURE_PROGRAMS:%=%.txt)

$(PLATFORMS)/features-library: $(BUILD)/libctxz.a
$(PLATFORMS)/features-gcc $(PLATFORMS)/features-clang: $(PLATFORMS)/features-%: \
	$(PLATFORMS)/golden-%.o

$(FEATURE_PROGRAMS): tests/platforms/features.c $(TOOL_OBJECTS)
	@mkdir -p $(@D)
	$(SAY_LD)$(CC) $(DRIVER_CFLAGS) $(LDFLAGS) -o $@ $(filter-out %.a,$^) $(filter %.a,$^)

# glibc assumes more of a CPU than it tests, so it is kept to its plain functions.
$(FEATURE_CHECKS): %.txt: % FORCE
	$< >$@
	for feature in $(CPU_FEATURES); do \
		GLIBC_TUNABLES=glibc.cpu.hwcaps=-AVX2,-SSE4_2,-SSE4_1,-SSSE3 \
			qemu-x86_64 -cpu max,-$$feature $< | cmp - $@ || { echo "without $$feature"; exit 1; }; \
	done

check-cpu-features: $(FEATURE_CHECKS)

# What the checks need and can be made ahead of them, the longest first.
platform-programs: $(ONE_FILE_BUILDS) $(DEBIAN_SOURCES)/unpacked $(BUILD)/streams \
	$(PLATFORMS)/probe-i686

# ---- CMake and Meson ----

check-projects: lib $(ONE_FILE)
	rm -rf $(PLATFORMS)/prefix
	$(MAKE) install-lib DESTDIR= PREFIX=$(abspath $(PLATFORMS))/prefix \
		LIBDIR=$(abspath $(PLATFORMS))/prefix/lib INCLUDEDIR=$(abspath $(PLATFORMS))/prefix/include
	tests/platforms/projects.sh $(PLATFORMS)/prefix $(AMALGAMATION) $(VERSION)

# ---- Threads ----

# One build of the models is enough to find races, in the library and in the command.
TSAN_MAKE = $(MAKE) BUILD=$(BUILD)/tsan NO_SIMD=1 CFLAGS='$(SANITIZED) -fsanitize=thread'

tsan-build:
	+$(TSAN_MAKE) $(BUILD)/tsan/ctxz

check-tsan: tsan-build
	+$(TSAN_MAKE) test-threads

.PHONY: check-platforms check-vectors check-cross $(CROSS_CHECKS) check-neon check-windows
.PHONY: platform-programs check-cpu-features
.PHONY: check-cortex-m check-amalgamation check-fallbacks check-projects tsan-build check-tsan
