# Installing and releasing, and the checks on what is installed.

PREFIX ?= /usr/local
BINDIR ?= $(PREFIX)/bin
LIBDIR ?= $(PREFIX)/lib
INCLUDEDIR ?= $(PREFIX)/include
MANDIR ?= $(PREFIX)/share/man
DOCDIR ?= $(PREFIX)/share/doc/ctxz
DATADIR ?= $(PREFIX)/share
PKGCONFIGDIR ?= $(LIBDIR)/pkgconfig
CMAKEDIR ?= $(LIBDIR)/cmake/ctxz
INSTALL ?= install

# $(call relative_path,FROM,TO), by their names alone. A | stands for a space meanwhile.
space := $(subst ,, )
path_words = $(subst /, ,$(abspath $(subst $(space),|,$1)))
but_first = $(wordlist 2,$(words $1),$1)
steps = $(if $(filter $(firstword $1),$(firstword $2)), \
	$(call steps,$(call but_first,$1),$(call but_first,$2)),$(patsubst %,..,$1) $2)
join_path = $(subst |, ,$(subst $(space),/,$(or $(strip $1),.)))
relative_path = $(call join_path,$(call steps,$(call path_words,$1),$(call path_words,$2)))

# ctxz-run finds its library by this path, so an installed tree can be moved.
LIBDIR_FROM_BINDIR = $(call relative_path,$(BINDIR),$(LIBDIR))
LAYOUT = $(if $(filter darwin,$(SYSTEM)),$(LIBDIR),$(LIBDIR_FROM_BINDIR))
$(BUILD)/layout: FORCE
	@mkdir -p $(@D)
	@echo '$(LAYOUT)' | cmp -s - $@ || echo '$(LAYOUT)' >$@

# Windows looks for a DLL beside the program.
SHARED_DIR = $(if $(filter windows,$(SYSTEM)),$(BINDIR),$(LIBDIR))
COMMAND_LINKS = ctxzcat unctxz
MAGIC = $(wildcard src/cli/*.magic)
CMAKE_FILES = ctxz-config.cmake ctxz-config-version.cmake

MAN_PAGES = $(sort $(wildcard man/*.[1-8]))
NOT_OURS = \( -name node_modules -o -name __pycache__ -o -name '*.egg-info' -o -name .mypy_cache \
	-o -name build -o -name .venv \) -prune
DOC_FILES = README.md NEWS $(sort $(shell find docs $(NOT_OURS) -o -type f ! -name '.*' -print))

# A page is also installed under each other name in its NAME section.
other_names = $(filter-out $(basename $(notdir $1)), \
	$(shell sed -e '1,/^\.SH NAME/d' -e '/^\.SH/q' $1 | tr '\n\\' '  ' | sed 's/ -.*//; s/,/ /g'))
man_path = $(DESTDIR)$(MANDIR)/man$(subst .,,$(suffix $1))/$(notdir $1)
man_links = $(addsuffix $(suffix $1),$(call other_names,$1))

define newline


endef

# Arguments: name, description, libraries, and more lines in quotes.
# Directories follow the prefix where they can.
define install_pc
printf '%s\n' 'prefix=$(PREFIX)' 'libdir=$(patsubst $(PREFIX)/%,$${prefix}/%,$(LIBDIR))' \
	'includedir=$(patsubst $(PREFIX)/%,$${prefix}/%,$(INCLUDEDIR))' '' \
	'Name: $1' 'Description: $2' 'Version: $(VERSION)' 'Libs: $3' \
	'Cflags: -I$${includedir}' $4 >"$(DESTDIR)$(PKGCONFIGDIR)/$1.pc"
chmod 644 "$(DESTDIR)$(PKGCONFIGDIR)/$1.pc"
endef

define install_cmake
sed -e 's|@VERSION@|$(VERSION)|' -e 's|@SONAME@|$(SONAME)|' -e 's|@LINK_NAME@|$(LINK_NAME)|' \
	-e 's|@INCLUDEDIR@|$(call relative_path,$(CMAKEDIR),$(INCLUDEDIR))|' \
	-e 's|@LIBDIR@|$(call relative_path,$(CMAKEDIR),$(LIBDIR))|' \
	-e 's|@SHARED@|$(call relative_path,$(CMAKEDIR),$(SHARED_DIR)/$(SHARED_FILE))|' \
	src/cmake/$1.in >"$(DESTDIR)$(CMAKEDIR)/$1"
chmod 644 "$(DESTDIR)$(CMAKEDIR)/$1"
endef

install: $(if $(CLI_OBJECTS),install-core,install-lib) install-doc
install: $(if $(HAVE_ZLIB),install-zlib-static) $(if $(HAVE_PRELOAD),install-zlib)

ifneq ($(V),1)
.SILENT: install-lib install-core install-zlib-static install-zlib install-doc uninstall
endif

install-lib: lib
	echo "Installing under $(DESTDIR)$(PREFIX)"
	$(INSTALL) -d "$(DESTDIR)$(LIBDIR)" "$(DESTDIR)$(SHARED_DIR)" "$(DESTDIR)$(INCLUDEDIR)" \
		"$(DESTDIR)$(PKGCONFIGDIR)" "$(DESTDIR)$(CMAKEDIR)"
	$(INSTALL) -m 644 include/ctxz.h "$(DESTDIR)$(INCLUDEDIR)"
	$(INSTALL) -m 644 $(BUILD)/libctxz.a "$(DESTDIR)$(LIBDIR)"
	$(INSTALL) -m 755 $(BUILD)/$(SHARED_FILE) "$(DESTDIR)$(SHARED_DIR)"
ifeq ($(SYSTEM),windows)
	$(INSTALL) -m 644 $(BUILD)/$(LINK_NAME) "$(DESTDIR)$(LIBDIR)"
else
	ln -sf $(SHARED_FILE) "$(DESTDIR)$(LIBDIR)/$(SONAME)"
	ln -sf $(SONAME) "$(DESTDIR)$(LIBDIR)/$(LINK_NAME)"
endif
	$(call install_pc,ctxz,Context-modelling compression with a streaming API,-L$${libdir} -lctxz)
	$(foreach file,$(CMAKE_FILES),$(call install_cmake,$(file))$(newline))

install-core: all install-lib
	$(INSTALL) -d "$(DESTDIR)$(BINDIR)"
	$(INSTALL) -m 755 $(BUILD)/ctxz $(CLI_SCRIPTS) "$(DESTDIR)$(BINDIR)"
	$(foreach name,$(COMMAND_LINKS),ln -sf ctxz "$(DESTDIR)$(BINDIR)/$(name)"$(newline))
	$(if $(MAGIC),$(INSTALL) -d "$(DESTDIR)$(DATADIR)/ctxz")
	$(if $(MAGIC),$(INSTALL) -m 644 $(MAGIC) "$(DESTDIR)$(DATADIR)/ctxz")

install-zlib-static: install-lib $(BUILD)/libctxz-zlib.a
	$(INSTALL) -m 644 include/ctxz_zlib.h "$(DESTDIR)$(INCLUDEDIR)"
	$(INSTALL) -m 644 $(BUILD)/libctxz-zlib.a "$(DESTDIR)$(LIBDIR)"
	$(call install_pc,ctxz-zlib-static,ctxz behind the API of zlib: include ctxz_zlib.h,$(strip \
		$${libdir}/libctxz-zlib.a $${libdir}/libctxz.a $(if $(HAVE_PRELOAD),-pthread)),'Requires: zlib')

install-zlib: install-core install-zlib-static
	$(INSTALL) -m 755 $(BUILD)/ctxz-run "$(DESTDIR)$(BINDIR)"
	$(INSTALL) -m 755 $(BUILD)/$(ZLIB_SONAME) "$(DESTDIR)$(LIBDIR)"
	ln -sf $(ZLIB_SONAME) "$(DESTDIR)$(LIBDIR)/libctxz-zlib.so"
	$(call install_pc,ctxz-zlib,ctxz behind the API of zlib,-L$${libdir} -lctxz-zlib, \
		'Requires: zlib' 'Requires.private: ctxz' 'Libs.private: -pthread')

install-doc:
	$(INSTALL) -d $(foreach n,1 3 7,"$(DESTDIR)$(MANDIR)/man$n") \
		$(foreach dir,$(sort $(dir $(DOC_FILES))),"$(DESTDIR)$(DOCDIR)/$(dir)")
	$(foreach page,$(MAN_PAGES),$(INSTALL) -m 644 $(page) "$(call man_path,$(page))"$(newline))
	$(foreach page,$(MAN_PAGES),$(foreach link,$(call man_links,$(page)), \
		ln -sf $(notdir $(page)) "$(call man_path,$(link))"$(newline)))
	$(foreach doc,$(DOC_FILES),$(INSTALL) -m 644 $(doc) "$(DESTDIR)$(DOCDIR)/$(doc)"$(newline))

uninstall:
	rm -f $(foreach name,ctxz ctxz-run ctxzgrep ctxzless $(COMMAND_LINKS), \
			"$(DESTDIR)$(BINDIR)/$(name)") \
		"$(DESTDIR)$(INCLUDEDIR)/ctxz.h" "$(DESTDIR)$(SHARED_DIR)/$(SHARED_FILE)" \
		$(foreach name,$(notdir $(MAGIC)),"$(DESTDIR)$(DATADIR)/ctxz/$(name)") \
		$(foreach name,$(CMAKE_FILES),"$(DESTDIR)$(CMAKEDIR)/$(name)") \
		"$(DESTDIR)$(INCLUDEDIR)/ctxz_zlib.h" \
		$(foreach name,ctxz ctxz-zlib ctxz-zlib-static,"$(DESTDIR)$(PKGCONFIGDIR)/$(name).pc") \
		$(foreach name,libctxz.a $(LINK_NAME) $(SONAME) \
			libctxz-zlib.a libctxz-zlib.so $(ZLIB_SONAME),"$(DESTDIR)$(LIBDIR)/$(name)")
	rm -f $(foreach page,$(MAN_PAGES), \
		$(foreach name,$(page) $(call man_links,$(page)),"$(call man_path,$(name))"))
	rm -f $(foreach doc,$(DOC_FILES),"$(DESTDIR)$(DOCDIR)/$(doc)")
	for dir in "$(DESTDIR)$(DOCDIR)" "$(DESTDIR)$(DATADIR)/ctxz" "$(DESTDIR)$(CMAKEDIR)"; do \
		[ ! -d "$$dir" ] || find "$$dir" -depth -type d -empty -delete; \
	done

DIST_NAME = ctxz-$(VERSION)
DIST_STAGE = $(BUILD)/dist/$(DIST_NAME)
TARBALL = $(BUILD)/$(DIST_NAME).tar.gz
DIST_ROOTS = $(wildcard Makefile configure.ac README.md NEWS .ci .clang-format .clang-tidy \
	.gitignore docs fuzz include man src tests)
# In a checkout, files that git does not track stay out.
LIST_SOURCES = $(if $(wildcard .git),git ls-files,find $(DIST_ROOTS) $(NOT_OURS) -o ! -type d -print)

dist:
	rm -rf $(BUILD)/dist
	mkdir -p $(DIST_STAGE)
	$(LIST_SOURCES) >$(BUILD)/dist/files
	tar -cf $(DIST_STAGE).tar -T $(BUILD)/dist/files
	tar -xf $(DIST_STAGE).tar -C $(DIST_STAGE)
	cd $(DIST_STAGE) && autoconf && rm -rf autom4te.cache
	tar -czf $(TARBALL) -C $(BUILD)/dist --sort=name --owner=0 --group=0 --numeric-owner $(DIST_NAME)
	rm -rf $(BUILD)/dist

distcheck: dist
	tests/package/install.sh tarball $(TARBALL) check

# CI runs the suites on the checkout, so this leaves them out.
check-package: dist
	tests/package/install.sh tarball $(TARBALL)
	tests/package/install.sh clone .

# These hold for the default flags, with gcc 12 on x86-64.
LIBRARY_BYTES_MAX = 1200000
INSTALLED_BYTES_MAX = 20000000
at_most = awk '{ print "$1:", $$1, "bytes"; fits = $$1 <= $2 } END { exit !fits }'

check-size: all
	strip -o $(BUILD)/stripped $(BUILD)/$(SHARED_FILE)
	wc -c <$(BUILD)/stripped | $(call at_most,the stripped library,$(LIBRARY_BYTES_MAX))
	rm -rf $(BUILD)/installed
	$(MAKE) install DESTDIR='$(abspath $(BUILD))/installed'
	du -sb $(BUILD)/installed | $(call at_most,all that is installed,$(INSTALLED_BYTES_MAX))

# The library has exactly the newest baseline, and all of the first but its reserved fields.
check-abi: $(BUILD)/libctxz.so $(BUILD)/libctxz.a
	tests/package/interface.sh $(BUILD)
	python3 tests/package/abi.py $(BUILD)/libctxz.so >$(BUILD)/abi.txt
	diff -u tests/package/abi-1.2.txt $(BUILD)/abi.txt
	awk 'NR == FNR { kept[$$0]; next } !($$0 in kept || /\.reserved: /) { print "lost:", $$0; \
		lost = 1 } END { exit lost }' $(BUILD)/abi.txt tests/package/abi-1.0.txt tests/package/abi-1.1.txt

check-man: $(BUILD)/ctxz
	mandoc -Tlint $(MAN_PAGES)
	python3 tests/package/manuals.py $(BUILD)/ctxz

EXAMPLES = $(patsubst docs/%.c,$(BUILD)/%,$(wildcard docs/examples/*.c))
$(EXAMPLES): $(BUILD)/%: docs/%.c $(wildcard docs/examples/*.h) $(BUILD)/libctxz.a
	@mkdir -p $(@D)
	$(SAY_LD)$(CC) $(ALL_CFLAGS) $(LDFLAGS) -o $@ $< $(BUILD)/libctxz.a $(EXAMPLE_LIBS)

$(BUILD)/examples/mqtt: EXAMPLE_LIBS = -lmosquitto

examples: $(EXAMPLES)

check-examples: examples $(BUILD)/ctxz
	CTXZ_EXAMPLES=$(BUILD)/examples python3 -B tests/package/test_examples.py

.PHONY: install install-lib install-core install-zlib install-doc uninstall dist distcheck
.PHONY: install-zlib-static
.PHONY: examples check-package check-size check-abi check-man check-examples
