#!/bin/sh
# Prints a version of dist.sh's as dpkg must have it to sort it rightly: a pre-release
# before its release, and the commits after a tag after that tag.
echo "$1" | sed -E 's/-dirty$/+0.dirty/; s/-([0-9]+)-g([0-9a-f]+)/+\1.g\2/; s/-/~/; s/-/./g'
