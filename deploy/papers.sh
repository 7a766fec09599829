#!/usr/bin/env bash
# Usage: papers.sh PLOTS-FOLDER [self-learning|gram|icm]...
# Reruns the papers' experiments in full: prints their tables, and redraws the manual's plots.
set -euo pipefail
plots=$(realpath -m "$1")
shift
cd "$(dirname "$0")/.."
failed=0

sim() {
	echo "\$ fwd sim $*"
	"${FWD:-bin/fwd}" sim --strict "$@" || failed=1
	echo
}

self-learning() {
	local in=configs/self-learning
	sim $in/file-access.yaml
	sim $in/file-access.yaml --variant self-learning --sweep routes=25,50,100,200,300,400 --plots "$plots"
	sim $in/link-failure.yaml --plots "$plots"
	sim $in/mesh.yaml --plots "$plots"
	sim $in/diversion.yaml
	sim $in/diversion.yaml --variant diversion --sweep threshold=250,500,1000,1500,2000,3000 --plots "$plots"
}

gram() {
	sim configs/sim/gram.yaml --plots "$plots"
	for sweep in groups=5,30 receivers=10,40; do
		sim configs/sim/gram.yaml --variant gram-15ms,best-route-15ms --set rate=160 --sweep $sweep
	done
}

icm() {
	sim configs/sim/icm.yaml
	sim configs/sim/icm-sources.yaml --plots "$plots"
}

(($#)) || set -- self-learning gram icm
for paper in "$@"; do
	case $paper in
	self-learning | gram | icm) "$paper" ;;
	*) echo "there is no paper $paper; choose from self-learning, gram and icm" >&2 && exit 2 ;;
	esac
done
exit $failed
