name: rolefob-client
version: ${VERSION}
arch: ${ARCH}
section: utils
maintainer: The rolefob maintainers
description: AWS credentials in the terminal, from a rolefob server
license: Apache-2.0
depends: [ca-certificates]
# The server's package has the client too.
conflicts: [rolefob]
contents:
  - {src: "${BUILT}/rolefob", dst: /usr/bin/rolefob, expand: true}
  - {src: "${BUILT}/man/man1/*", dst: /usr/share/man/man1/, expand: true}
  - {src: "${BUILT}/completions/rolefob.bash", dst: /usr/share/bash-completion/completions/rolefob, expand: true}
  - {src: "${BUILT}/completions/rolefob.zsh", dst: /usr/share/zsh/vendor-completions/_rolefob, expand: true}
  - {src: "${BUILT}/completions/rolefob.fish", dst: /usr/share/fish/vendor_completions.d/rolefob.fish, expand: true}
  - {src: LICENSE, dst: /usr/share/doc/rolefob-client/copyright}
  - {src: docs/employee.md, dst: /usr/share/doc/rolefob-client/employee.md}
  - {src: docs/terminal.md, dst: /usr/share/doc/rolefob-client/terminal.md}
  - {src: docs/cli.md, dst: /usr/share/doc/rolefob-client/cli.md}
