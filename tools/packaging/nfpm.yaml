# The Debian package. dist.sh sets the variables and fills dist/stage.
name: mcgw
version: ${DEB_VERSION}
version_schema: none
arch: ${ARCH}
platform: linux
section: net
priority: optional
maintainer: The mcgw maintainers <maintainers@mcgw.example>
description: |
  Gateway for ad hoc groups across mission-critical systems
  It keeps the right people in a group that spans several systems, as they
  move and as links fail.
depends: [adduser, "init-system-helpers (>= 1.54~)"]
contents:
  - {src: dist/stage/mcgw, dst: /usr/bin/mcgw}
  - {src: dist/stage/mcgw.service, dst: /usr/lib/systemd/system/mcgw.service}
  - {src: dist/stage/completions/mcgw.bash, dst: /usr/share/bash-completion/completions/mcgw}
  - {src: dist/stage/completions/mcgw.zsh, dst: /usr/share/zsh/vendor-completions/_mcgw}
  - {src: dist/stage/completions/mcgw.fish, dst: /usr/share/fish/vendor_completions.d/mcgw.fish}
  - {src: dist/stage/*.md, dst: /usr/share/doc/mcgw/}
  - {src: dist/stage/docs/, dst: /usr/share/doc/mcgw/docs/, type: tree}
  - {src: dist/stage/testdata/, dst: /usr/share/doc/mcgw/testdata/, type: tree}
  - {src: ../../mcgw/api, dst: /usr/share/doc/mcgw/api, type: symlink}
  - {src: dist/stage/api/, dst: /usr/share/mcgw/api/, type: tree}
  - {src: dist/stage/alerts.yml, dst: /usr/share/mcgw/alerts.yml}
  - {src: dist/stage/dashboard.json, dst: /usr/share/mcgw/dashboard.json}
  - {src: dist/stage/changelog.gz, dst: /usr/share/doc/mcgw/changelog.gz}
  - {src: tools/packaging/copyright, dst: /usr/share/doc/mcgw/copyright, file_info: {mode: 0644}}
  - {src: tools/packaging/lintian-overrides, dst: /usr/share/lintian/overrides/mcgw, file_info: {mode: 0644}}
scripts:
  postinstall: tools/packaging/postinst
  preremove: tools/packaging/prerm
  postremove: tools/packaging/postrm
