# Lists the checks that a log shows to have been skipped. Fails on any that lacked something other
# than the corpus or git's history.

function note(line) {
    if (!seen[line]++)
        print line
}

/^(corpus|history): skipped, / { note($0); next }
/^[A-Za-z0-9._-]+: skipped, / || /^Skipping / { note($0); unexcused++ }

# unittest gives a count for each run, and the reasons if it is verbose.
/ \.\.\. skipped .*CORPUS/ { note($0); excused++ }
/^(OK|FAILED) \(.*skipped=[0-9]+/ {
    count = $0
    sub(/.*skipped=/, "", count)
    if (count + 0 > excused) {
        note("unittest: " $0)
        unexcused++
    }
    excused = 0
}

# Node's test runner.
/^[^ ]+ (skipped|todo) [1-9][0-9]*$/ { note("node: " $0); unexcused++ }

END { exit unexcused > 0 }
