# `make js-dist` writes the JavaScript package, $(JS_TARBALL). It needs Node and npm, and the
# toolchain of wasm.mk.

JS_BUILD = $(BUILD)/js
JS_STAGE = $(JS_BUILD)/package
JS_TARBALL = $(BUILD)/ctxz-$(VERSION).tgz
JS_TOOLS = $(JS_BUILD)/tools
JS_TOOLS_READY = $(JS_TOOLS)/node_modules/.package-lock.json
JS_BIN = $(JS_TOOLS)/node_modules/.bin

js-dist: $(JS_TARBALL)

$(JS_TOOLS_READY): src/js/tools/package.json src/js/tools/package-lock.json
	@mkdir -p $(JS_TOOLS)
	$(QUIET)cp $^ $(JS_TOOLS)
	$(SAY_GEN)cd $(JS_TOOLS) && npm ci --silent --ignore-scripts --no-audit --no-fund

$(JS_TARBALL): $(BUILD)/wasm/ctxz.wasm $(BUILD)/wasm/decode.wasm src/js/tools/build.js \
		$(wildcard src/js/lib/*.ts src/js/*.json) src/js/README.md $(JS_TOOLS_READY)
	@rm -rf $(JS_STAGE)
	$(QUIET)$(JS_BIN)/tsc --project src/js --outDir $(JS_STAGE)
	$(QUIET)cp src/js/tools/build.js $(JS_TOOLS)
	$(QUIET)node $(JS_TOOLS)/build.js $(VERSION) $(BUILD)/wasm $(JS_STAGE)
	$(QUIET)cp $(BUILD)/wasm/*.wasm src/js/package.json src/js/README.md $(JS_STAGE)
	$(SAY_GEN)cd $(JS_STAGE) && npm pkg set version=$(VERSION) && \
		npm pack --silent --pack-destination '$(abspath $(BUILD))' >/dev/null

JS_SCRIPTS = $(wildcard src/js/lib/*.ts src/js/tools/*.js tests/js/*.js tests/languages/*.js \
	docs/examples/feed/*.js)
JS_STYLED = $(JS_SCRIPTS) $(wildcard tests/js/*ts docs/examples/feed/*.html src/js/*.json)
PRETTIER = $(JS_BIN)/prettier --log-level warn --tab-width 4 --print-width 100

format-js: $(JS_TOOLS_READY)
	$(PRETTIER) --write $(JS_STYLED)

# Building the package is its type check. ESLint finds its plugins beside its configuration.
lint-js: $(JS_TARBALL)
	$(PRETTIER) --check $(JS_STYLED)
	cp src/js/tools/eslint.config.js $(JS_TOOLS)
	$(JS_BIN)/eslint --config $(JS_TOOLS)/eslint.config.js $(JS_SCRIPTS)
	$(JS_BIN)/tsc --project docs/examples/feed --baseUrl $(JS_STAGE)
	clang-tidy --quiet src/js/glue.c -- $(WASM_FLAGS) -fno-caret-diagnostics
	$(WASM_CC) $(WASM_FLAGS) -Wconversion -Wshadow -Werror -fsyntax-only src/js/glue.c
	! grep -n '"resolved"' src/js/tools/package-lock.json

.PHONY: js-dist format-js lint-js
