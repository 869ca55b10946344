# shellcheck shell=bash
# value DIR KEY prints a plain value of DIR/summary.json.
value() {
    awk -F'[:,]' -v key="  \"$2\"" '$1 == key { gsub(/[ "]/, "", $2); print $2 }' "$1/summary.json"
}
