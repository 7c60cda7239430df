#!/bin/sh
# Copies the manual into a folder, with the protos and scenarios that it links to.
# A link into the source code, which no release carries, becomes plain text.
set -eu
target=$(realpath "$1")
cd "$(dirname "$0")/../.."
cp -R --parents README.md CONTRIBUTING.md docs api/mcgw/*/v1/*.proto testdata/scenarios "$target"
sed -i -E 's#\[([^]]*)\]\((\.\./)?(cmd|gateway|store|tools|testdata/release)[^)]*\)#\1#g' "$target"/*.md "$target"/docs/*.md
