# Checks of the zlib layer.
#
#   make check-zlib      its unit tests, and those of ctxz-run
#   make check-zlibs     the same over zlib 1.3.2 and over zlib-ng, from conda-forge
#   make check-clients   programs from Debian's packages, run under it
#   make fuzz-zlib       the differential fuzzer, for FUZZ_SECONDS
#
# SYSTEM_PYTHON is the Python that has Debian's websockets and test suite.

SYSTEM_PYTHON = /usr/bin/python3
ZLIB_TESTS := $(filter zlib%,$(TEST_NAMES))
CLIENT_TEST = BUILD='$(abspath $(BUILD))' CORPUS='$(abspath $(CORPUS))' CC='$(CC)' \
	$(SYSTEM_PYTHON) -B -m unittest discover -s tests/clients -p

$(ZLIB_TESTS:%=$(BUILD)/tests/test_%): $(ZLIB_OBJECTS)
$(ZLIB_TESTS:%=$(BUILD)/tests/test_%): TEST_LIBS = $(ZLIB_LIBS)

check-zlib: $(ZLIB_TESTS:%=test-%) check-run

check-run: $(BUILD)/libctxz-zlib.so $(BUILD)/ctxz-run
	$(CLIENT_TEST) 'test_run*.py'

CONDA_PACKAGES.zlib-1.3.2 = zlib=1.3.2
CONDA_PACKAGES.zlib-ng = zlib-ng=2.3
OTHER_ZLIB.1.3.2 = $(CONDA)/zlib-1.3.2/lib
OTHER_ZLIB.ng = $(abspath $(BUILD))/zlib-ng
ZLIB_VERSIONS = 1.2.0 1.2.0.2 1.2.0.8 1.2.2 1.2.2.3 1.2.2.4 1.2.3.3 1.2.3.4 1.2.3.5 1.2.5.1 \
	1.2.5.2 1.2.7.1 1.2.9 1.2.12

# The loader wants the versions that programs were linked against to exist, even if empty.
$(OTHER_ZLIB.ng)/libz.so.1: tests/clients/zlib_ng.c $(CONDA)/zlib-ng/packages
	@mkdir -p $(@D)
	$(QUIET)printf 'ZLIB_%s {};\n' $(ZLIB_VERSIONS) >$(@D)/versions.map
	$(SAY_LD)$(CC) $(ALL_CFLAGS) -shared -fPIC -Wl,-Bsymbolic-functions,-soname,libz.so.1 \
		-Wl,--version-script=$(@D)/versions.map,-rpath,$(CONDA)/zlib-ng/lib -o $@ $< \
		$(CONDA)/zlib-ng/lib/libz-ng.so

check-zlibs: check-zlib-1.3.2 check-zlib-ng
check-zlib-1.3.2: $(CONDA)/zlib-1.3.2/packages
check-zlib-ng: $(OTHER_ZLIB.ng)/libz.so.1

check-zlib-1.3.2 check-zlib-ng: check-zlib-%: $(ZLIB_TESTS:%=$(BUILD)/tests/test_%) \
		$(BUILD)/libctxz-zlib.so $(BUILD)/ctxz-run
	export LD_LIBRARY_PATH='$(OTHER_ZLIB.$*)' && ldd $(BUILD)/libctxz-zlib.so | \
		grep -qF "$$LD_LIBRARY_PATH/libz.so.1" && \
		$(foreach name,$(ZLIB_TESTS),$(BUILD)/tests/test_$(name) &&) $(CLIENT_TEST) 'test_run*.py'

check-clients: $(BUILD)/libctxz-zlib.so $(BUILD)/ctxz-run
	$(CLIENT_TEST) 'test_clients*.py' -v

$(BUILD)/fuzz/fuzz_zlib.o: fuzz/fuzz_zlib.c $(FLAGS_FILE)
	@mkdir -p $(@D)
	$(SAY_CC)$(CC) $(DRIVER_CFLAGS) -MMD -MP -c -o $@ $<

$(BUILD)/fuzz/fuzz_zlib: $(BUILD)/fuzz/fuzz_zlib.o $(BUILD)/fuzz/draw.o $(ZLIB_OBJECTS) \
		$(TOOL_OBJECTS) $(BUILD)/libctxz.a
	$(SAY_LD)$(CC) $(CFLAGS) $(LDFLAGS) -fsanitize=fuzzer -o $@ $^ $(ZLIB_LIBS)

fuzz-zlib:
	+$(FUZZ_MAKE) $(FUZZ_BUILD)/fuzz/fuzz_zlib
	@mkdir -p $(FUZZ_CORPUS)/zlib
	$(FUZZ_BUILD)/fuzz/fuzz_zlib -max_total_time=$(FUZZ_SECONDS) -max_len=1024 -len_control=0 \
		-timeout=60 -entropic_scale_per_exec_time=1 -verbosity=0 -print_funcs=0 -print_final_stats=1 \
		-artifact_prefix=$(FUZZ_CORPUS)/zlib- $(FUZZ_CORPUS)/zlib

-include $(BUILD)/fuzz/fuzz_zlib.d

.PHONY: check-zlib check-zlibs check-zlib-1.3.2 check-zlib-ng check-run check-clients fuzz-zlib
