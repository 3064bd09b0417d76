# The Python and JavaScript packages, tested as installed outside the checkout, alone and together.
# PYTHON must also have venv, pip and websockets, and `chromium` must be on PATH or in $CHROMIUM.

QUICK_DIST = $(BUILD)/python/quick/log
PEER = $(BUILD)/tests/languages/peer
run_with = PYTHON='$1' BUILD='$(abspath $(BUILD))' CORPUS='$(abspath $(CORPUS))' \
	tests/languages/run $(VERSION)
RUN_INSTALLED = $(call run_with,$(PYTHON))

$(PEER): tests/languages/peer.c $(BUILD)/libctxz.a
	@mkdir -p $(@D)
	$(CC) $(ALL_CFLAGS) $(LDFLAGS) -o $@ $^

languages-programs: $(QUICK_DIST) js-dist $(PEER) $(BUILD)/js/release-1.1/ready

check-python: $(QUICK_DIST) $(BUILD)/ctxz
	$(RUN_INSTALLED) python

# The same wheel, under the newest releases that conda-forge has.
CONDA_PACKAGES.python = python pip websockets
check-python-newest: $(QUICK_DIST) $(BUILD)/ctxz $(CONDA)/python/packages
	$(call run_with,$(CONDA)/python/bin/python) python

check-pip: $(QUICK_DIST)
	$(RUN_INSTALLED) pip

CONDA_PACKAGES.bun = bun
CONDA_PACKAGES.node = nodejs
BUN = $(CONDA)/bun/bin/bun

check-js: js-dist $(PEER) file-fixtures $(CONDA)/bun/packages
	CTXZ_BUN='$(BUN)' $(RUN_INSTALLED) js

# Release 1.1's JavaScript package, built with today's tools. The folder stays empty without history.
JS_1_1 = $(BUILD)/js/release-1.1
$(JS_1_1)/ready: | $(JS_TOOLS_READY)
	@rm -rf $(@D) && mkdir -p $(@D)
	$(SAY_GEN)if git cat-file -e '$(COMMIT.1.1)^{commit}' 2>/dev/null; then \
		git archive $(COMMIT.1.1) | tar -x -C $(@D) && \
		$(MAKE) -s -C $(@D) js-dist BUILD=build WASM_OPTIMISE=-Oz \
			JS_TOOLS='$(abspath $(JS_TOOLS))' JS_TOOLS_READY= && touch $@; \
	else echo 'history: skipped, as $(COMMIT.1.1) is not in this copy: sockets against 1.1'; fi

check-together: $(QUICK_DIST) js-dist $(PEER) $(JS_1_1)/ready
	$(RUN_INSTALLED) together

# The suites that need no browser, under the newest Node that conda-forge has.
NEWEST_NODE = PATH="$(CONDA)/node/bin:$$PATH"
check-js-newest: $(QUICK_DIST) js-dist $(PEER) file-fixtures $(JS_1_1)/ready \
		$(CONDA)/bun/packages $(CONDA)/node/packages
	$(NEWEST_NODE) CTXZ_BUN='$(BUN)' $(RUN_INSTALLED) js
	$(NEWEST_NODE) JS_TESTS=sockets $(RUN_INSTALLED) together

check-languages: check-python check-python-newest check-pip check-js check-js-newest \
	check-together

lint-languages: lint-python lint-js tidy/tests/languages/peer.c

bench-languages: python-dist js-dist $(PEER)
	@test -n '$(CORPUS)' || { echo 'make bench-languages needs CORPUS=DIR' >&2; exit 1; }
	@$(RUN_INSTALLED) speed

.PHONY: check-python check-pip check-js check-together check-languages lint-languages
.PHONY: check-js-newest check-python-newest languages-programs bench-languages
