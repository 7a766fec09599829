# Read by build.sh, which lays the files out under dist/root.
name: fwd
arch: ${ARCH}
version: ${PACKAGE_VERSION}
version_schema: none
section: net
priority: optional
maintainer: ${MAINTAINER}
description: |
  Named Data Networking forwarder
  One static binary that stands where NFD would, with the tools to manage,
  test and observe it.
depends: [passwd]
contents:
  - {src: dist/root/usr, dst: /usr, type: tree}
  - {src: deploy/systemd/fwd.service, dst: /lib/systemd/system/fwd.service, file_info: {mode: 0644}}
  - {src: deploy/package/fwd.yaml, dst: /etc/fwd/fwd.yaml, type: config|noreplace, file_info: {mode: 0644}}
  - {src: deploy/package/lintian-overrides, dst: /usr/share/lintian/overrides/fwd, file_info: {mode: 0644}}
scripts:
  postinstall: deploy/package/postinst
  preremove: deploy/package/prerm
  postremove: deploy/package/postrm
