# Checks of the zlib layer.
#
#   make check-zlib      its unit tests, and those of ctxz-run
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

.PHONY: check-zlib check-run check-clients fuzz-zlib
