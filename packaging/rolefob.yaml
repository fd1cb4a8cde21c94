# Every key: /usr/share/doc/rolefob/docs/configuration.md
url: https://aws.example.com
listen: 127.0.0.1:8080
# The proxy must set X-Forwarded-For, as those in /usr/share/doc/rolefob/proxies do.
trusted_proxies: [127.0.0.1]
database: /var/lib/rolefob/rolefob.db
key_file: /var/lib/rolefob/rolefob.key
identity_providers:
  - name: corp
    saml:
      metadata: idp.xml
