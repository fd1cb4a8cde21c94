url: $URL
identity_providers:
  - name: corp
    label: Example Corp (SAML)
    saml: {metadata: idp.xml}
    operators: [helpdesk]
    auditors: [security]
    admins: [security-oncall]
    scim: {token_file: scim.token}
  - name: partners
    label: Partners (OpenID Connect)
    oidc:
      issuer: $SANDBOX/oidc
      client_id: rolefob
      client_secret_file: oidc.secret
      roles:
        contractors: ["arn:aws:iam::777788889999:role/Contractor"]
aws:
  sts_endpoint: $SANDBOX/sts
  signin_endpoint: $SANDBOX/federation
  organizations_endpoint: $SANDBOX/organizations
stops:
  scp: p-rolefobdemo
roles:
  - {match: "arn:aws:iam::111122223333:role/Admin", default_duration: 15m, max_duration: 1h, require_reason: true}
  - {match: "arn:aws:iam::217000000003:role/Admin", require_step_up: true}
scopes:
  logs-only: {policy_arns: ["arn:aws:iam::aws:policy/CloudWatchLogsReadOnlyAccess"]}
  reports-bucket:
    policy: '{"Version": "2012-10-17", "Statement": [{"Effect": "Allow", "Action": "s3:GetObject", "Resource": "arn:aws:s3:::reports/*"}]}'
chains:
  - {role: "arn:aws:iam::444455556666:role/Deploy", via: "arn:aws:iam::777788889999:role/Hub",
     external_id: x-17, tags: {team: web}, transitive_tag_keys: [team]}
  - {role: "arn:aws:iam::111122223333:role/Release", via: "arn:aws:iam::444455556666:role/Deploy"}
helpdesk:
  offers:
    - name: read-logs
      description: Read production logs
      method: operator_role
      role: "arn:aws:iam::111122223333:role/Support"
      scope: logs-only
      deny_chaining: true
      claim: [sso, code]
    - name: fix-staging
      description: Work in staging
      method: assume_role
      role: "arn:aws:iam::444455556666:role/Guest"
      external_id: helpdesk-42
      max_duration: 4h
      deny_chaining: true
      claim: [sso, code]
    - name: emergency
      description: Emergency access to production, with a code from the MFA device
      method: assume_role
      role: "arn:aws:iam::111122223333:role/Emergency"
      mfa_serial: "arn:aws:iam::111122223333:mfa/rolefob"
      max_duration: 30m
      deny_chaining: true
    - name: fetch-report
      description: Download a report
      method: federation_token
      scope: reports-bucket
      deny_chaining: true
      claim: [code]
    - name: prod-admin
      description: Change production
      method: assume_role
      role: "arn:aws:iam::111122223333:role/Elevated"
      providers: [corp]
      max_duration: 4h
      deny_chaining: true
      requests: {from: [engineering], break_glass: [oncall]}
    - name: incident
      description: Work on an incident in a team's account
      method: assume_role
      role: "arn:aws:iam::*:role/Incident"
      accounts: ["*-dev", "*-test", "*-staging", "*-prod"]
      providers: [corp]
      max_duration: 3d
      deny_chaining: true
      requests:
        from: [sre]
        approvers: ["aws-{account_id}-owners", security-oncall]
        break_glass: [sre]
        hook: {url_file: hook.url, secret_file: hook.key, may_approve: true}
accounts:
  "111122223333": {name: prod, color: red, region: eu-west-1}
  "444455556666": {name: staging, color: yellow}
  "777788889999": {name: dev, color: green}
