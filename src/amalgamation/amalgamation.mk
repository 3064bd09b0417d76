# `make amalgamation` writes the library as ctxz.c and ctxz.h. It needs Python 3.9 or later.

AMALGAMATION = $(BUILD)/amalgamation
LIB_HEADERS := $(wildcard include/*.h src/coder/*.h src/file/*.h src/stream/*.h src/model/*.h \
	src/model/*/*.h src/model/*/*/*.h)

amalgamation: $(AMALGAMATION)/ctxz.c

$(AMALGAMATION)/ctxz.c: $(LIB_SOURCES) $(LIB_HEADERS) $(wildcard src/amalgamation/*.*)
	$(SAY_GEN)python3 -B src/amalgamation/amalgamate.py $(@D)

$(AMALGAMATION)/ctxz.h: $(AMALGAMATION)/ctxz.c ;

.PHONY: amalgamation
