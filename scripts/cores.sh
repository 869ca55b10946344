#!/bin/sh
# Prints the number of physical cores that this shell may use. The hardware threads of a core share one list of siblings.
cores=$(awk '/^Cpus_allowed_list/ {
    for (i = split($2, spans, ","); i > 0; i--) {
        ends = split(spans[i], span, "-")
        for (cpu = span[1]; cpu <= span[ends] + 0; cpu++) {
            file = "/sys/devices/system/cpu/cpu" cpu "/topology/thread_siblings_list"
            if ((getline siblings <file) <= 0) siblings = cpu
            close(file)
            if (!seen[siblings]++) count++
        }
    }
    print count
}' /proc/self/status 2>/dev/null)
echo "${cores:-1}"
