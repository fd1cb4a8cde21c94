name: rolefob
version: ${VERSION}
arch: ${ARCH}
section: admin
maintainer: The rolefob maintainers
description: Self-hosted bridge from corporate SSO to AWS
license: Apache-2.0
depends: [ca-certificates]
contents:
  - {src: "${BUILT}/rolefob", dst: /usr/bin/rolefob, expand: true}
  - {src: "${BUILT}/rolefobd", dst: /usr/bin/rolefobd, expand: true}
  - {src: "${BUILT}/man/man1/*", dst: /usr/share/man/man1/, expand: true}
  - {src: "${BUILT}/man/man8/*", dst: /usr/share/man/man8/, expand: true}
  - {src: "${BUILT}/completions/rolefob.bash", dst: /usr/share/bash-completion/completions/rolefob, expand: true}
  - {src: "${BUILT}/completions/rolefob.zsh", dst: /usr/share/zsh/vendor-completions/_rolefob, expand: true}
  - {src: "${BUILT}/completions/rolefob.fish", dst: /usr/share/fish/vendor_completions.d/rolefob.fish, expand: true}
  - {src: "${BUILT}/completions/rolefobd.bash", dst: /usr/share/bash-completion/completions/rolefobd, expand: true}
  - {src: "${BUILT}/completions/rolefobd.zsh", dst: /usr/share/zsh/vendor-completions/_rolefobd, expand: true}
  - {src: "${BUILT}/completions/rolefobd.fish", dst: /usr/share/fish/vendor_completions.d/rolefobd.fish, expand: true}
  - {src: packaging/rolefobd.service, dst: /lib/systemd/system/rolefobd.service}
  - {src: packaging/rolefob.yaml, dst: /etc/rolefob/rolefob.yaml, type: config|noreplace}
  - {src: LICENSE, dst: /usr/share/doc/rolefob/copyright}
  - {src: docs, dst: /usr/share/doc/rolefob/docs, type: tree}
  - {src: packaging/proxies, dst: /usr/share/doc/rolefob/proxies, type: tree}
scripts:
  postinstall: packaging/postinstall
  preremove: packaging/preremove
