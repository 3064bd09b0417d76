# Today's code against each earlier release, which is built from git's history.

# For each release: its commit, the key with which today's code writes for it (none for the
# defaults), specs that are too new for it, and the parts of check.sh that apply.
RELEASES = 1.0 1.1

COMMIT.1.0 = 4a3741c
COMPAT.1.0 = compat=1.0
TOO_NEW.1.0 = auto:level=1 auto:level=6 o0:check=2 o0:check=2,format=raw o0:paper=on \
	selforg:paper=on,format=raw
PARTS.1.0 = streams c_programs

COMMIT.1.1 = dcd0948
COMPAT.1.1 =
TOO_NEW.1.1 = favor=decode favor=decode,format=raw
PARTS.1.1 = streams c_programs logs profiles python_programs js_programs

RELEASE_CHECKS = $(RELEASES:%=check-release-%)
check-releases: $(RELEASE_CHECKS)

check-release-1.1: $(QUICK_DIST) js-dist $(PEER)

$(RELEASE_CHECKS): check-release-%: $(BUILD)/ctxz $(BUILD)/libctxz.so
	+MAKE='$(MAKE)' CC='$(CC)' PYTHON='$(PYTHON)' COMPAT='$(COMPAT.$*)' TOO_NEW='$(TOO_NEW.$*)' \
		tests/releases/check.sh $* $(COMMIT.$*) $(BUILD) $(PARTS.$*)

.PHONY: check-releases $(RELEASE_CHECKS)
