# shellcheck shell=bash

# copy_project DIRECTORY [:!FILE]...: makes it a copy of the library and its tests, for planting
# bugs in. It leaves the named files alone.
#
# Cargo goes by time stamps, so only the files that differ are written, and with the present time.
copy_project() {
    local file
    mkdir -p "$1" || return
    while IFS= read -r -d '' file; do
        [[ -f $file ]] || rm "$1/$file"
    done < <(find "$1" -name target -prune -o -type f -printf '%P\0')
    while IFS= read -r -d '' file; do
        [[ ! -f $file ]] || cmp -s "$file" "$1/$file" || cp --parents "$file" "$1" || return
    done < <(git ls-files -co --exclude-standard -z -- . ':!benches' ':!targets' "${@:2}")
}
