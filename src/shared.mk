# The shared library, in each system's form. All export what src/libctxz.map lists.
#
#   SHARED_FILE   the library
#   SONAME        what a program asks for when it starts
#   LINK_NAME     what -lctxz finds

PUBLIC_NAMES = sed -n 's/^ *\(ctxz_[a-z0-9_]*\);/$1\1/p' src/libctxz.map

ifeq ($(SYSTEM),windows)
SHARED_FILE = libctxz-$(ABI_VERSION).dll
SONAME = $(SHARED_FILE)
LINK_NAME = libctxz.dll.a
EXPORTS = $(BUILD)/libctxz.def
SHARED_LDFLAGS = -shared -static-libgcc $(EXPORTS) -Wl,--out-implib,$(BUILD)/$(LINK_NAME)

# A retired model asks for hidden visibility, which Windows lacks.
WARNINGS += -Wno-attributes

$(EXPORTS): src/libctxz.map $(FLAGS_FILE)
	$(SAY_GEN){ echo EXPORTS; $(call PUBLIC_NAMES,); } >$@

else ifeq ($(SYSTEM),darwin)
SHARED_FILE = libctxz.$(VERSION).dylib
SONAME = libctxz.$(ABI_VERSION).dylib
LINK_NAME = libctxz.dylib
EXPORTS = $(BUILD)/libctxz.exports
SHARED_LDFLAGS = -dynamiclib -Wl,-exported_symbols_list,$(EXPORTS) \
	-Wl,-install_name,"$(LIBDIR)/$(SONAME)" -Wl,-compatibility_version,$(ABI_VERSION) \
	-Wl,-current_version,$(VERSION)

$(EXPORTS): src/libctxz.map $(FLAGS_FILE)
	$(SAY_GEN)$(call PUBLIC_NAMES,_) >$@

# It records where it will be installed.
$(BUILD)/$(SHARED_FILE): $(BUILD)/layout

else
SHARED_FILE = libctxz.so.$(VERSION)
SONAME = libctxz.so.$(ABI_VERSION)
LINK_NAME = libctxz.so
EXPORTS = src/libctxz.map
SHARED_LDFLAGS = -shared -Wl,-soname,$(SONAME) -Wl,--version-script=$(EXPORTS)
PIC_CFLAGS = -fPIC -fno-semantic-interposition
endif

$(BUILD)/$(SHARED_FILE): $(LIB_OBJECTS) $(EXPORTS)
	$(SAY_LD)$(CC) $(CFLAGS) $(LDFLAGS) $(SHARED_LDFLAGS) -o $@ $(LIB_OBJECTS)

$(BUILD)/$(LINK_NAME): $(BUILD)/$(SHARED_FILE)
ifeq ($(SYSTEM),windows)
	$(QUIET)touch $@
else
	$(QUIET)ln -sf $(SHARED_FILE) $(BUILD)/$(SONAME)
	$(QUIET)ln -sf $(SONAME) $@
endif
