#!/usr/bin/env bash
# Usage: run.sh [amd64|arm64]...
# Tests, in qemu guests made from Debian's packages, what a container cannot: netem,
# VLANs, the systemd sandbox and the arm64 package. A guest has no network device.
# CHECKS chooses among those of guest.sh. DIST names a folder of packages that are
# already built, and GUESTS the folder that keeps the guests' files between runs.
set -euo pipefail
cd "$(dirname "$0")/../.."
(($#)) || set -- amd64 arm64
work=$(realpath -m "${GUESTS:-${XDG_CACHE_HOME:-$HOME/.cache}/fwd-vm}")
suite=bookworm common=systemd,kmod,passwd,iproute2

for arch in "$@"; do
	[[ $arch == amd64 || $arch == arm64 ]] || { echo "there is no guest for $arch; choose amd64 or arm64" >&2 && exit 2; }
done
for tool in mmdebstrap qemu-system-x86_64 qemu-system-aarch64 cpio; do
	if ((EUID != 0)) || ! command -v $tool >/dev/null; then
		echo "this needs root, and: apt-get install mmdebstrap qemu-system-x86 qemu-system-arm cpio" >&2
		exit 1
	fi
done
mkdir -p "$work"

# bootstrap ARCH VARIANT PACKAGES makes a root folder from this machine's mirror of Debian, unless it is there.
bootstrap() {
	local root=$work/$1 recipe="$suite $*" mirror
	[[ -e $root.made && $(<"$root.made") == "$recipe" ]] && return
	rm -rf --one-file-system "$root" "$root.made"
	# shellcheck disable=SC2016 # apt's placeholder
	mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | sed -n 1p)
	apt-config dump | grep -iE '^Acquire::(https?::|Check)' >"$work/apt.conf" || true
	INITRD=No unshare --mount mmdebstrap --quiet --architectures="$1" --variant="$2" --include="$3" \
		--aptopt="$work/apt.conf" $suite "$root" ${mirror:+"$mirror"}
	echo "$recipe" >"$root.made"
}

# pack ARCH CHECKS adds the package and the tests to a root folder, and makes it an initial RAM disk.
pack() {
	local root=$work/$1
	rm -rf "$root/tests"
	mkdir "$root/tests"
	cp "$DIST"/fwd_*_"$1".deb "$root/tests/fwd.deb"
	cp -r --parents test/vm deploy/mininet configs "$root/tests/"
	cp test/vm/init.sh "$root/init"
	cat >"$root/etc/systemd/system/tests.service" <<-UNIT
		[Unit]
		SuccessAction=poweroff-immediate
		FailureAction=poweroff-immediate
		[Service]
		ExecStart=/tests/test/vm/guest.sh ${CHECKS:-$2}
		RuntimeMaxSec=20min
		StandardOutput=tty
	UNIT
	(
		cd "$root"
		find . -regextype egrep \( -regex './(boot|var/cache|var/lib/apt|usr/share/(doc|info|locale|man|perl))' \
			-o -name '*.ko' ! -regex '.*/kernel/(net|lib|crypto)/.*|.*/(veth|tun)\.ko' \) -prune -o -print | cpio --quiet -o -H newc
	) >"$root.cpio"
}

# boot ARCH CONSOLE QEMU... passes if the guest says so.
#
# The guest's clock counts its instructions, one a nanosecond, and skips to the next timer when
# it is idle. So delays and timeouts hold in it however slow or busy this machine is. It has
# no disk, since its clock would race ahead while it waited for one.
boot() {
	local root=$work/$1
	prlimit --cpu=3600 "${@:3}" -accel tcg -icount shift=0,sleep=off -rtc clock=vm -smp 1 -m 1536 \
		-nic none -display none -monitor none -serial stdio -no-reboot -kernel "$root"/boot/vmlinuz-* -initrd "$root.cpio" \
		-append "console=$2 quiet panic=-1 mitigations=off cryptomgr.notests" </dev/null | tee "$root.log"
	rm "$root.cpio"
	grep -q '^[1-9][0-9]* passed, 0 failed' "$root.log"
}

amd64() {
	bootstrap amd64 essential linux-image-cloud-amd64,$common,nftables,mininet,net-tools,python3
	pack amd64 'package service watchdog vlans netem scenarios removal'
	boot amd64 ttyS0 qemu-system-x86_64 -cpu qemu64,+rdrand
}

# Debian's packages are only unpacked here, since their scripts cannot run on another processor.
arm64() {
	local essential=bash,dash,coreutils,grep,sed,diffutils,dpkg,libc-bin,mount,util-linux,init-system-helpers,perl-base,base-files
	bootstrap arm64 extract linux-image-cloud-arm64,$common,$essential
	pack arm64 'package service watchdog vlans tools removal'
	boot arm64 ttyAMA0 qemu-system-aarch64 -machine virt -cpu cortex-a72
}

if [[ -z ${DIST:-} ]]; then
	DIST=$work/dist
	rm -rf "$DIST"
	make package DIST="$DIST" ARCHES="$*"
fi
for arch in "$@"; do
	"$arch"
done
