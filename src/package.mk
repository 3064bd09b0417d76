# Installing and releasing, and the checks on what is installed.

PREFIX ?= /usr/local
BINDIR ?= $(PREFIX)/bin
LIBDIR ?= $(PREFIX)/lib
INCLUDEDIR ?= $(PREFIX)/include
MANDIR ?= $(PREFIX)/share/man
DOCDIR ?= $(PREFIX)/share/doc/ctxz
PKGCONFIGDIR ?= $(LIBDIR)/pkgconfig
INSTALL ?= install

# ctxz-run finds its library by this path, so an installed tree can be moved.
LIBDIR_FROM_BINDIR = $(shell realpath -ms --relative-to="$(BINDIR)" "$(LIBDIR)" || echo ../lib)
$(BUILD)/layout: FORCE
	@mkdir -p $(@D)
	@echo '$(LIBDIR_FROM_BINDIR)' | cmp -s - $@ || echo '$(LIBDIR_FROM_BINDIR)' >$@

MAN_PAGES = $(sort $(wildcard man/*.[1-8]))
DOC_FILES = $(wildcard README.md NEWS docs/*.* docs/*/*.*)

# A page is also installed under each other name in its NAME section.
other_names = $(filter-out $(basename $(notdir $1)), \
	$(shell sed -e '1,/^\.SH NAME/d' -e '/^\.SH/q' $1 | tr -d '\n\\' | sed 's/ -.*//; s/,/ /g'))
man_path = $(DESTDIR)$(MANDIR)/man$(subst .,,$(suffix $1))/$(notdir $1)
man_links = $(addsuffix $(suffix $1),$(call other_names,$1))

define newline


endef

# Arguments: name, description, and one more line. Directories follow the prefix where they can.
define install_pc
printf '%s\n' 'prefix=$(PREFIX)' 'libdir=$(patsubst $(PREFIX)/%,$${prefix}/%,$(LIBDIR))' \
	'includedir=$(patsubst $(PREFIX)/%,$${prefix}/%,$(INCLUDEDIR))' '' \
	'Name: $1' 'Description: $2' 'Version: $(VERSION)' 'Libs: -L$${libdir} -l$1' '$3' \
	>"$(DESTDIR)$(PKGCONFIGDIR)/$1.pc"
chmod 644 "$(DESTDIR)$(PKGCONFIGDIR)/$1.pc"
endef

install: install-core $(if $(HAVE_ZLIB),install-zlib) install-doc

install-core: all
	$(INSTALL) -d "$(DESTDIR)$(BINDIR)" "$(DESTDIR)$(LIBDIR)" "$(DESTDIR)$(INCLUDEDIR)" \
		"$(DESTDIR)$(PKGCONFIGDIR)"
	$(INSTALL) -m 755 $(BUILD)/ctxz "$(DESTDIR)$(BINDIR)"
	$(INSTALL) -m 644 include/ctxz.h "$(DESTDIR)$(INCLUDEDIR)"
	$(INSTALL) -m 644 $(BUILD)/libctxz.a "$(DESTDIR)$(LIBDIR)"
	$(INSTALL) -m 755 $(BUILD)/libctxz.so.$(VERSION) "$(DESTDIR)$(LIBDIR)"
	ln -sf libctxz.so.$(VERSION) "$(DESTDIR)$(LIBDIR)/$(SONAME)"
	ln -sf $(SONAME) "$(DESTDIR)$(LIBDIR)/libctxz.so"
	$(call install_pc,ctxz,Context-modelling compression with a streaming API,Cflags: -I$${includedir})

install-zlib: install-core
	$(INSTALL) -m 755 $(BUILD)/ctxz-run "$(DESTDIR)$(BINDIR)"
	$(INSTALL) -m 755 $(BUILD)/$(ZLIB_SONAME) "$(DESTDIR)$(LIBDIR)"
	ln -sf $(ZLIB_SONAME) "$(DESTDIR)$(LIBDIR)/libctxz-zlib.so"
	$(call install_pc,ctxz-zlib,ctxz behind the API of zlib,Requires: zlib)

install-doc:
	$(INSTALL) -d $(foreach n,1 3 7,"$(DESTDIR)$(MANDIR)/man$n") \
		$(foreach dir,$(sort $(dir $(DOC_FILES))),"$(DESTDIR)$(DOCDIR)/$(dir)")
	$(foreach page,$(MAN_PAGES),$(INSTALL) -m 644 $(page) "$(call man_path,$(page))"$(newline))
	$(foreach page,$(MAN_PAGES),$(foreach link,$(call man_links,$(page)), \
		ln -sf $(notdir $(page)) "$(call man_path,$(link))"$(newline)))
	$(foreach doc,$(DOC_FILES),$(INSTALL) -m 644 $(doc) "$(DESTDIR)$(DOCDIR)/$(doc)"$(newline))

uninstall:
	rm -f $(foreach name,ctxz ctxz-run,"$(DESTDIR)$(BINDIR)/$(name)") \
		"$(DESTDIR)$(INCLUDEDIR)/ctxz.h" \
		$(foreach name,ctxz ctxz-zlib,"$(DESTDIR)$(PKGCONFIGDIR)/$(name).pc") \
		$(foreach name,libctxz.a libctxz.so $(SONAME) libctxz.so.$(VERSION) \
			libctxz-zlib.so $(ZLIB_SONAME),"$(DESTDIR)$(LIBDIR)/$(name)")
	rm -f $(foreach page,$(MAN_PAGES), \
		$(foreach name,$(page) $(call man_links,$(page)),"$(call man_path,$(name))"))
	rm -f $(foreach doc,$(DOC_FILES),"$(DESTDIR)$(DOCDIR)/$(doc)")
	[ ! -d "$(DESTDIR)$(DOCDIR)" ] || find "$(DESTDIR)$(DOCDIR)" -depth -type d -empty -delete

DIST_NAME = ctxz-$(VERSION)
DIST_STAGE = $(BUILD)/dist/$(DIST_NAME)
TARBALL = $(BUILD)/$(DIST_NAME).tar.gz
DIST_ROOTS = $(wildcard Makefile configure.ac README.md NEWS .ci .clang-format .clang-tidy \
	.gitignore docs fuzz include man src tests)
# In a checkout, files that git does not track stay out.
LIST_SOURCES = $(if $(wildcard .git),git ls-files,find $(DIST_ROOTS) -name __pycache__ -prune -o \
	! -type d -print)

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

check-abi: $(BUILD)/libctxz.so $(BUILD)/libctxz.a
	tests/package/interface.sh $(BUILD)
	python3 tests/package/abi.py $(BUILD)/libctxz.so >$(BUILD)/abi.txt
	diff -u tests/package/abi.txt $(BUILD)/abi.txt

check-man: $(BUILD)/ctxz
	mandoc -Tlint $(MAN_PAGES)
	python3 tests/package/manuals.py $(BUILD)/ctxz

EXAMPLES = $(patsubst docs/%.c,$(BUILD)/%,$(wildcard docs/examples/*.c))
$(EXAMPLES): $(BUILD)/%: docs/%.c $(wildcard docs/examples/*.h) $(BUILD)/libctxz.a
	@mkdir -p $(@D)
	$(CC) $(ALL_CFLAGS) $(LDFLAGS) -o $@ $< $(BUILD)/libctxz.a

examples: $(EXAMPLES)

check-examples: examples
	CTXZ_EXAMPLES=$(BUILD)/examples python3 -B tests/package/test_examples.py

.PHONY: install install-core install-zlib install-doc uninstall dist distcheck examples
.PHONY: check-package check-abi check-man check-examples
