#!/bin/sh
# Builds the release into dist/: a static archive and a Debian package for each
# architecture, and their checksums. VERSION and ARCHES override the defaults.
# Run it through `make dist`.
set -eu
umask 022
cd "$(dirname "$0")/../.."

if [ -z "${VERSION:-}" ]; then
	VERSION=$(git describe --tags --match 'v[0-9]*' --dirty 2>/dev/null) ||
		VERSION=0.0.0-dev.$(git rev-list --count HEAD).g$(git describe --always --dirty)
fi
VERSION=${VERSION#v}
# Dating everything by the commit makes the output repeatable.
SOURCE_DATE_EPOCH=${SOURCE_DATE_EPOCH:-$(git log -1 --format=%ct 2>/dev/null || date +%s)}
DEB_VERSION=$(tools/packaging/debversion.sh "$VERSION")
export DEB_VERSION SOURCE_DATE_EPOCH CGO_ENABLED=0

ldflags="-s -w -X mcgw.example/mcgw/gateway.version=$VERSION"
stage=dist/stage # nfpm.yaml takes its files from here.
rm -rf dist
mkdir -p $stage/completions
for shell in bash zsh fish; do
	go run -trimpath ./cmd/mcgw completion $shell >$stage/completions/mcgw.$shell
done
cp tools/packaging/mcgw.service tools/packaging/alerts.yml tools/packaging/dashboard.json $stage
tools/packaging/manual.sh $stage
gzip -9 --no-name >$stage/changelog.gz <<END
mcgw ($DEB_VERSION) unstable; urgency=medium

  * See docs/upgrading.md for what an upgrade changes.

 -- $(sed -n 's/^maintainer: //p' tools/packaging/nfpm.yaml)  $(date -u -R -d "@$SOURCE_DATE_EPOCH")
END
cp -R .cache/proto/google $stage/api # What our protos import, beyond those that come with protoc.

for ARCH in ${ARCHES:-amd64 arm64}; do
	export ARCH
	name=mcgw_${VERSION}_linux_$ARCH
	GOOS=linux GOARCH=$ARCH go build -trimpath -ldflags "$ldflags" -o $stage/mcgw ./cmd/mcgw
	tar --create --directory dist --transform "s/^stage/$name/" \
		--sort name --owner 0 --group 0 --numeric-owner --mtime "@$SOURCE_DATE_EPOCH" --file "dist/$name.tar" stage
	gzip --no-name "dist/$name.tar"
	go tool -modfile=tools/nfpm.mod nfpm package \
		--config tools/packaging/nfpm.yaml --packager deb --target "dist/$name.deb"
done

rm -r $stage
cd dist
sha256sum -- *.tar.gz *.deb >SHA256SUMS
cat SHA256SUMS
