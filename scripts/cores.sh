#!/bin/sh
# Prints the number of physical cores that this shell may use.
threads=$(lscpu 2>/dev/null | awk -F: '/^Thread/ { print $2 + 0 }')
cores=$(($(nproc 2>/dev/null || echo 1) / ${threads:-1}))
echo $((cores > 0 ? cores : 1))
