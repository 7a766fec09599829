#!/usr/bin/env bash
# Usage: build.sh VERSION OUTPUT-FOLDER ARCH...
# Writes a .deb and an archive for each architecture, and their checksums.
set -euo pipefail
umask 022
cd "$(dirname "$0")/../.."
version=$1 out=$2
shift 2

nfpm_version=v2.43.0
nfpm=$PWD/.tools/nfpm-$nfpm_version/nfpm
[[ -x $nfpm ]] || GOBIN=${nfpm%/*} go install "github.com/goreleaser/nfpm/v2/cmd/nfpm@$nfpm_version"

PACKAGE_VERSION=$(deploy/package/version.sh "$version")
SOURCE_DATE_EPOCH=${SOURCE_DATE_EPOCH:-$(git log -1 --format=%ct 2>/dev/null || date +%s)}
# Debian wants an address. Whoever publishes the package gives a real one.
MAINTAINER=${MAINTAINER:-The fwd developers <nobody@fwd.invalid>}
export PACKAGE_VERSION SOURCE_DATE_EPOCH MAINTAINER ARCH

build() { GOARCH=$1 CGO_ENABLED=0 go build -trimpath -ldflags "-s -w -X main.version=$version" -o "$2" ./cmd/fwd; }

root=dist/root doc=dist/root/usr/share/doc/fwd
rm -rf $root
trap 'rm -rf $root' EXIT
mkdir -p "$out" $root/usr/bin $doc/{examples,deploy} $root/usr/share/{bash-completion/completions,zsh/vendor-completions,fish/vendor_completions.d}
cp -r README.md docs/. $doc/
cp -r configs/. $doc/examples/
cp -r deploy/{grafana,kubernetes,prometheus,systemd} $doc/deploy/
gzip -9n >$doc/changelog.gz <<EOF
fwd ($PACKAGE_VERSION) unstable; urgency=medium

  * Build of $version. The git history lists the changes.

 -- $MAINTAINER  $(date --utc --rfc-email --date "@$SOURCE_DATE_EPOCH")
EOF

mkdir -p $root/usr/share/man/man1
CGO_ENABLED=0 go run -trimpath ./deploy/package/manual "$version" $root/usr/share/man/man1
gzip -9n $root/usr/share/man/man1/*.1

built=$(go env GOHOSTARCH)
build "$built" $root/usr/bin/fwd
$root/usr/bin/fwd completion bash >$root/usr/share/bash-completion/completions/fwd
$root/usr/bin/fwd completion zsh >$root/usr/share/zsh/vendor-completions/_fwd
$root/usr/bin/fwd completion fish >$root/usr/share/fish/vendor_completions.d/fwd.fish

for ARCH in "$@"; do
	[[ $ARCH == "$built" ]] || build "$ARCH" $root/usr/bin/fwd
	built=$ARCH name=fwd_${PACKAGE_VERSION}_$ARCH
	"$nfpm" package --config deploy/package/nfpm.yaml --packager deb --target "$out/$name.deb"
	tar --create --gzip --file "$out/$name.tar.gz" --owner 0 --group 0 --sort name --directory $root --transform "s,^usr,$name," usr
done
cd "$out"
sha256sum "fwd_${PACKAGE_VERSION}_"* >SHA256SUMS
