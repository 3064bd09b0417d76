# The reference decoder, on the golden streams and on fresh ones. CASES='PATTERN...' narrows it.

# The decoder is plain Python, which PyPy runs many times faster.
REFERENCE_PYTHON = $(if $(shell command -v pypy3),pypy3,python3)
REFERENCE_SAMPLE = $(BUILD)/tests/reference/sample

$(REFERENCE_SAMPLE).o: tests/reference/sample.c $(FLAGS_FILE)
	@mkdir -p $(@D)
	$(SAY_CC)$(CC) $(DRIVER_CFLAGS) -MMD -MP -c -o $@ $<

$(REFERENCE_SAMPLE): $(REFERENCE_SAMPLE).o $(TOOL_OBJECTS) $(BUILD)/libctxz.a
	$(SAY_LD)$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $^

test-programs: $(REFERENCE_SAMPLE)

check-reference: $(BUILD)/ctxz $(REFERENCE_SAMPLE)
	BUILD='$(BUILD)' $(REFERENCE_PYTHON) -B tests/reference/check.py $(CASES:%='%')

-include $(REFERENCE_SAMPLE).d

.PHONY: check-reference
