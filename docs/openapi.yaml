openapi: 3.1.0
info:
  title: rolefob
  version: "1"
  description: |
    Use this API to get sessions, issue grants and read the audit trail from a program. For example:

        curl --header "Authorization: Bearer $TOKEN" https://aws.example.com/api/v1/me

    A program gets its token as the rolefob client does, by OAuth: see securitySchemes. A page on rolefob's own origin
    can use the browser's cookie instead.

    An unknown field in a request is refused. A 401 with the code reauthenticate means that the login is live, but that
    the person must go through their identity provider again. A 429 has Retry-After. AWS's refusals are 400 or 403, and
    its outages 502 or 503.

    A reply to a client's token may have the header Rolefob-Stopped-Keys. It lists, with spaces between them, up to 50 of
    the person's unexpired access keys that have been stopped. Drop those from any cache.
security: [{client: []}, {browser: []}]
paths:
  /api/v1/me:
    get:
      summary: Who is signed in
      responses:
        "200": {description: Done, content: {application/json: {schema: {$ref: "#/components/schemas/Me"}}}}
        default: {$ref: "#/components/responses/Problem"}
  /api/v1/roles:
    get:
      summary: List roles
      responses:
        "200": {description: Done, content: {application/json: {schema: {$ref: "#/components/schemas/Roles"}}}}
        default: {$ref: "#/components/responses/Problem"}
  /api/v1/credentials:
    post:
      summary: Get a session
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/Intent"}}}}
      responses:
        "200": {description: Done, content: {application/json: {schema: {$ref: "#/components/schemas/Session"}}}}
        default: {$ref: "#/components/responses/Problem"}
  /api/v1/console:
    post:
      summary: Get a console link
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/Intent"}}}}
      responses:
        "200": {description: Done, content: {application/json: {schema: {$ref: "#/components/schemas/Console"}}}}
        default: {$ref: "#/components/responses/Problem"}
  /api/v1/logout:
    post:
      summary: End this login
      responses:
        "200": {description: Done}
        default: {$ref: "#/components/responses/Problem"}
  /api/v1/grants:
    get:
      summary: List the caller's grants
      responses:
        "200": {description: Done, content: {application/json: {schema: {$ref: "#/components/schemas/Grants"}}}}
        default: {$ref: "#/components/responses/Problem"}
    post:
      summary: Issue a grant
      parameters:
        - {name: Idempotency-Key, in: header, schema: {type: string}, description: "The same request with the same key and login has the same outcome"}
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/GrantRequest"}}}}
      responses:
        "200": {description: Done, content: {application/json: {schema: {$ref: "#/components/schemas/Grant"}}}}
        default: {$ref: "#/components/responses/Problem"}
  /api/v1/grants/{id}:
    get:
      summary: Show a grant to its operator or an auditor
      parameters:
        - {name: id, in: path, required: true, schema: {type: string}}
      responses:
        "200": {description: Done, content: {application/json: {schema: {$ref: "#/components/schemas/Grant"}}}}
        default: {$ref: "#/components/responses/Problem"}
    delete:
      summary: Cancel a pending grant; any other is gone
      parameters:
        - {name: id, in: path, required: true, schema: {type: string}}
      responses:
        "200": {description: Done, content: {application/json: {schema: {$ref: "#/components/schemas/Grant"}}}}
        default: {$ref: "#/components/responses/Problem"}
  /api/v1/claims:
    post:
      summary: Claim a grant; an sso one needs a login
      security: [{}, {client: []}, {browser: []}]
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/ClaimRequest"}}}}
      responses:
        "200": {description: Done, content: {application/json: {schema: {$ref: "#/components/schemas/Session"}}}}
        default: {$ref: "#/components/responses/Problem"}
  /api/v1/claims/preview:
    post:
      summary: See a grant without spending it
      security: [{}, {client: []}, {browser: []}]
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/ClaimRequest"}}}}
      responses:
        "200": {description: Done, content: {application/json: {schema: {$ref: "#/components/schemas/Invitation"}}}}
        default: {$ref: "#/components/responses/Problem"}
  /api/v1/claims/console:
    post:
      summary: Get a console link for a grant claimed with this retry_secret
      security: [{}, {client: []}, {browser: []}]
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/ClaimRequest"}}}}
      responses:
        "200": {description: Done, content: {application/json: {schema: {$ref: "#/components/schemas/Console"}}}}
        default: {$ref: "#/components/responses/Problem"}
  /api/v1/audit:
    get:
      summary: Search the audit trail
      description: An event must match every parameter that is given.
      parameters:
        - {name: q, in: query, schema: {type: string}, description: "A whole name or its part before the @, role, account ID, access key ID, grant ID, login ID, revocation ID, ticket number or error reference"}
        - {name: person, in: query, schema: {type: string}, description: "The person, operator, recipient or revocation's target: a whole name or its part before the @"}
        - {name: role, in: query, schema: {type: string}, description: "A role's ARN, its name, or account/name"}
        - {name: account, in: query, schema: {type: string}, description: "An account's ID or configured name"}
        - {name: action, in: query, schema: {type: string}, description: "One of an Event's actions"}
        - {name: outcome, in: query, schema: {type: string}, description: "ok, refused or failed"}
        - {name: zone, in: query, schema: {type: string}, description: "The time zone of dates in since and until, such as Europe/Paris; UTC by default"}
        - {name: since, in: query, schema: {type: string}, description: "A date or an RFC 3339 time"}
        - {name: until, in: query, schema: {type: string}, description: "A date, included, or a time, excluded"}
        - {name: cursor, in: query, schema: {type: string}, description: "A next_cursor"}
        - {name: limit, in: query, schema: {type: integer}, description: "1 to 1000; 100 by default"}
        - {name: format, in: query, schema: {type: string}, description: "json gives a page; jsonl and csv stream every match"}
      responses:
        "200": {description: Done, content: {application/json: {schema: {$ref: "#/components/schemas/Events"}}, application/x-ndjson: {}, text/csv: {}}}
        default: {$ref: "#/components/responses/Problem"}
  /api/v1/access:
    get:
      summary: See who has access now; for admins and auditors
      parameters:
        - {name: q, in: query, schema: {type: string}, description: "Words, each a part of a person's name, a role, an account or an access key ID"}
      responses:
        "200": {description: Done, content: {application/json: {schema: {$ref: "#/components/schemas/Access"}}}}
        default: {$ref: "#/components/responses/Problem"}
  /api/v1/revocations:
    post:
      summary: End access, or return the revocation in force that already does; ending another's needs a sign-in from the last five minutes
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/RevocationRequest"}}}}
      responses:
        "200": {description: Done, content: {application/json: {schema: {$ref: "#/components/schemas/Revocation"}}}}
        default: {$ref: "#/components/responses/Problem"}
    get:
      summary: List revocations; anyone but an admin or an auditor sees only those that they made
      parameters:
        - {name: q, in: query, schema: {type: string}, description: "An ID, or part of what was revoked or of whose that was"}
        - {name: cursor, in: query, schema: {type: string}, description: "The next_cursor of the page before"}
      responses:
        "200": {description: Done, content: {application/json: {schema: {$ref: "#/components/schemas/Revocations"}}}}
        default: {$ref: "#/components/responses/Problem"}
  /api/v1/revocations/preview:
    post:
      summary: See what a revocation would do; it needs no reason
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/RevocationRequest"}}}}
      responses:
        "200": {description: Done, content: {application/json: {schema: {$ref: "#/components/schemas/Revocation"}}}}
        default: {$ref: "#/components/responses/Problem"}
  /api/v1/revocations/{id}:
    get:
      summary: Read a revocation
      parameters:
        - {name: id, in: path, required: true, schema: {type: string}}
      responses:
        "200": {description: Done, content: {application/json: {schema: {$ref: "#/components/schemas/Revocation"}}}}
        default: {$ref: "#/components/responses/Problem"}
    delete:
      summary: Lift a revocation and its suspension; for an admin whom it does not hit, or who made it
      parameters:
        - {name: id, in: path, required: true, schema: {type: string}}
      responses:
        "200": {description: Done, content: {application/json: {schema: {$ref: "#/components/schemas/Revocation"}}}}
        default: {$ref: "#/components/responses/Problem"}
  /api/v1/offers:
    get:
      summary: List the offers that the caller may issue or ask for, once for each account
      parameters:
        - {name: account, in: query, schema: {type: string}, description: "Keeps only those in the account with this name or ID"}
      responses:
        "200": {description: Done, content: {application/json: {schema: {$ref: "#/components/schemas/Offers"}}}}
        default: {$ref: "#/components/responses/Problem"}
  /api/v1/requests:
    post:
      summary: Ask for an offer; a repeat with the same Idempotency-Key header gets the same request
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/Ask"}}}}
      responses:
        "200": {description: Done, content: {application/json: {schema: {$ref: "#/components/schemas/Request"}}}}
        default: {$ref: "#/components/responses/Problem"}
    get:
      summary: List one's own requests, and those that one may decide or audit, until 30 days after they are over
      parameters:
        - {name: q, in: query, schema: {type: string}, description: "Words that must all be in a request's ID, requester, role, offer, state or reason"}
        - {name: own, in: query, schema: {type: string}, description: "true keeps only the caller's own"}
        - {name: cursor, in: query, schema: {type: string}, description: "A next_cursor"}
      responses:
        "200": {description: Done, content: {application/json: {schema: {$ref: "#/components/schemas/Requests"}}}}
        default: {$ref: "#/components/responses/Problem"}
  /api/v1/requests/{id}:
    get:
      summary: Read a request
      parameters:
        - {name: id, in: path, required: true, schema: {type: string}}
      responses:
        "200": {description: Done, content: {application/json: {schema: {$ref: "#/components/schemas/Request"}}}}
        default: {$ref: "#/components/responses/Problem"}
    delete:
      summary: Withdraw it, or end its window and stop its sessions
      parameters:
        - {name: id, in: path, required: true, schema: {type: string}}
      responses:
        "200": {description: Done, content: {application/json: {schema: {$ref: "#/components/schemas/Request"}}}}
        default: {$ref: "#/components/responses/Problem"}
  /api/v1/requests/{id}/approve:
    post:
      summary: Approve; it needs a sign-in from the last five minutes
      parameters:
        - {name: id, in: path, required: true, schema: {type: string}}
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/Approval"}}}}
      responses:
        "200": {description: Done, content: {application/json: {schema: {$ref: "#/components/schemas/Request"}}}}
        default: {$ref: "#/components/responses/Problem"}
  /api/v1/requests/{id}/deny:
    post:
      summary: Deny
      parameters:
        - {name: id, in: path, required: true, schema: {type: string}}
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/Denial"}}}}
      responses:
        "200": {description: Done, content: {application/json: {schema: {$ref: "#/components/schemas/Request"}}}}
        default: {$ref: "#/components/responses/Problem"}
  /api/v1/requests/{id}/extend:
    post:
      summary: Ask for a window that starts when this one ends; it takes an Idempotency-Key header too
      parameters:
        - {name: id, in: path, required: true, schema: {type: string}}
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/Extension"}}}}
      responses:
        "200": {description: Done, content: {application/json: {schema: {$ref: "#/components/schemas/Request"}}}}
        default: {$ref: "#/components/responses/Problem"}
  /api/v1/reports/requests:
    get:
      summary: Export, for an auditor, each request that was made in a period
      parameters:
        - {name: since, in: query, schema: {type: string}, description: "A date or an RFC 3339 time"}
        - {name: until, in: query, schema: {type: string}, description: "A date, included, or a time, excluded"}
        - {name: zone, in: query, schema: {type: string}, description: "The time zone of those dates; UTC by default"}
        - {name: format, in: query, schema: {type: string}, description: "json or csv"}
      responses:
        "200": {description: Done, content: {application/json: {schema: {$ref: "#/components/schemas/RequestReport"}}, text/csv: {}}}
        default: {$ref: "#/components/responses/Problem"}
  /api/v1/reports/entitlements:
    get:
      summary: Export, for an auditor, who may have each offer, and the roles that each person holds
      parameters:
        - {name: format, in: query, schema: {type: string}, description: "json, or csv for the people's roles alone"}
      responses:
        "200": {description: Done, content: {application/json: {schema: {$ref: "#/components/schemas/Entitlements"}}, text/csv: {}}}
        default: {$ref: "#/components/responses/Problem"}
components:
  securitySchemes:
    browser: {type: apiKey, in: cookie, name: __Host-rolefob.login}
    client:
      type: oauth2
      description: |
        The client ID is rolefob. PKCE with S256 is required, and the redirect URI is http://127.0.0.1:PORT/callback.
        The device flow of RFC 8628 starts at /oauth/device. Both take host, a label for the machine. To renew a login,
        add renew, the token's SHA-256 in hex, and send the token as renew_token to the token endpoint.
      flows:
        authorizationCode: {authorizationUrl: /oauth/authorize, tokenUrl: /oauth/token, scopes: {}}
  responses:
    Problem: {description: Refused or failed, content: {application/problem+json: {schema: {$ref: "#/components/schemas/Problem"}}}}
  schemas:
    Problem:
      type: object
      description: An RFC 9457 problem.
      properties:
        title: {type: string}
        status: {type: integer}
        code: {type: string, enum: [unauthenticated, reauthenticate, forbidden, invalid_request, not_found, gone, too_large, rate_limited, aws_refused, aws_unavailable, unavailable]}
        detail: {type: string, description: "The cause"}
        hint: {type: string, description: "The next step"}
        field: {type: string, description: "The request field at fault"}
        aws_code: {type: string}
        aws_request_id: {type: string}
        reference: {type: string, description: "The request_id in the log"}
        step_up: {type: string, enum: [needed, ignored], description: "With reauthenticate: the person must prove who they are again, at /login?step_up=1. ignored means that the identity provider was just asked, in vain"}
    Me:
      type: object
      description: The signed-in person.
      properties:
        name: {type: string}
        subject: {type: string}
        subject_type: {type: string}
        issuer: {type: string}
        groups: {type: array, items: {type: string}}
        id: {type: string, description: "The same from one login to the next"}
        identity_provider: {type: string}
        login_expiration: {type: string, format: date-time}
        notices: {type: array, items: {type: string}, description: "What is amiss with the name or the groups"}
        fresh_until: {type: string, format: date-time, description: "When the proof for STS runs out"}
    Role:
      type: object
      description: One way into one role.
      properties:
        role_arn: {type: string}
        provider_arn: {type: string}
        account_id: {type: string}
        account_name: {type: string}
        name: {type: string}
        name_qualifier: {type: string}
        via: {type: string, description: "The role that it is chained from"}
        region: {type: string}
        region_is_default: {type: boolean, description: The region is only the server's default.}
        max_duration_seconds: {type: integer, description: "rolefob's cap; the role's own may be lower"}
        require_reason: {type: boolean}
        require_step_up: {type: boolean}
        request: {type: string, description: "Set for a role that the person has through a window"}
        until: {type: string, format: date-time, description: "When that window ends"}
        break_glass: {type: boolean}
    Roles:
      type: object
      description: What the person may ask for.
      properties:
        roles: {type: array, items: {$ref: "#/components/schemas/Role"}}
        scopes: {type: array, items: {type: string}}
        notices: {type: array, items: {type: string}, description: "What is amiss in what the identity provider sent"}
        requestable: {type: array, items: {$ref: "#/components/schemas/Offer"}, description: "What the person can ask for"}
    Context:
      type: object
      description: A context assertion for AssumeRole.
      properties:
        provider_arn: {type: string}
        context_assertion: {type: string}
    Intent:
      type: object
      description: A request for a session.
      required: [role]
      properties:
        role: {type: string, description: "An ARN, or account/name with the account's ID or name"}
        provider: {type: string, description: "The ARN or name of the SAML provider; required where the role has several"}
        duration_seconds: {type: integer, description: "900 to 43200. Above the role's cap it is shortened, with a note"}
        scope: {type: string, description: "A named scope; not with policy or policy_arns"}
        policy: {type: [string, object]}
        policy_arns: {type: array, items: {type: string}}
        reason: {type: string, description: "At most 500 characters"}
        provided_contexts: {type: array, items: {$ref: "#/components/schemas/Context"}, description: "For chained roles only"}
        region: {type: string}
        destination: {type: string, description: "Console only: a console URL, a path, or a service such as s3"}
        logout_first: {type: boolean, description: "Console only"}
        request: {type: string, description: "Chooses among open windows for the role; by default, the last to end"}
    Session:
      type: object
      description: What AWS returned.
      properties:
        access_key_id: {type: string}
        secret_access_key: {type: string}
        session_token: {type: string}
        expiration: {type: string, format: date-time}
        arn: {type: string}
        user_id: {type: string}
        role_arn: {type: string}
        account_id: {type: string}
        account_name: {type: string}
        region: {type: string}
        region_is_default: {type: boolean, description: The region is only the server's default.}
        subject: {type: string}
        subject_type: {type: string}
        issuer: {type: string}
        audience: {type: string, description: "The SAML Recipient, or the OIDC client ID"}
        name_qualifier: {type: string}
        source_identity: {type: string}
        subject_from_web_identity_token: {type: string}
        provider: {type: string}
        via: {type: string}
        scope: {type: string}
        session_token_utilization: {type: integer, description: "How full the token is, in percent"}
        notes: {type: array, items: {type: string}, description: "Where it differs from what was asked for"}
        request: {type: string, description: "Set for a session in a window"}
        until: {type: string, format: date-time, description: "When that window ends"}
    Console:
      type: object
      description: A sign-in link, which is a bearer secret for 15 minutes.
      properties:
        url: {type: string}
        expiration: {type: string, format: date-time, description: "Of the console session"}
        notes: {type: array, items: {type: string}}
    GrantRequest:
      type: object
      description: A request to issue a grant.
      required: [offer, recipient, reason]
      properties:
        offer: {type: string}
        recipient: {type: string}
        reason: {type: string}
        claim: {type: string, enum: [sso, code], description: "The offer's first by default"}
        duration_seconds: {type: integer, description: "900 by default"}
        mfa_code: {type: string}
    Invitation:
      type: object
      description: What anyone with the link may know of a grant.
      properties:
        id: {type: string}
        state: {type: string, enum: [pending, claimed, cancelled, expired, locked]}
        offer: {type: string}
        description: {type: string}
        role: {type: string}
        account_id: {type: string}
        account_name: {type: string}
        scope: {type: string}
        operator: {type: string}
        recipient: {type: string}
        claim: {type: string, enum: [sso, code]}
        identity_provider: {type: string}
        expiration: {type: string, format: date-time, description: "Of the credentials, and so of the grant"}
        cancelled_because: {type: string, description: "Why, if it was not its operator who cancelled it"}
    Grant:
      type: object
      description: What its operator knows of a grant.
      properties:
        id: {type: string}
        state: {type: string, enum: [pending, claimed, cancelled, expired, locked]}
        offer: {type: string}
        description: {type: string}
        role: {type: string}
        account_id: {type: string}
        account_name: {type: string}
        scope: {type: string}
        operator: {type: string}
        recipient: {type: string}
        claim: {type: string, enum: [sso, code]}
        identity_provider: {type: string}
        expiration: {type: string, format: date-time, description: "Of the credentials, and so of the grant"}
        cancelled_because: {type: string, description: "Why, if it was not its operator who cancelled it"}
        url: {type: string, description: "Only in the reply to issuing"}
        code: {type: string, description: "Only in the reply to issuing"}
        method: {type: string}
        reason: {type: string}
        created: {type: string, format: date-time}
        claimed_at: {type: string, format: date-time}
        access_key_id: {type: string}
        arn: {type: string}
        notes: {type: array, items: {type: string}}
        deny_policy: {type: [object], description: "Once claimed: the IAM policy that stops it"}
        deny_command: {type: string, description: "The AWS CLI command that applies it"}
        deny_effect: {type: string, description: "Whom else it hits, or why there is no policy"}
        revocation: {type: string, description: "The ID of one that cancelled it, or stops its session"}
        deny_until: {type: string, format: date-time, description: "Once claimed: when the Deny may be deleted"}
        deadline: {type: string, format: date-time, description: "When IAM starts to deny the session everything. Absent if the scope left no room for that"}
        deny_chaining: {type: boolean}
    Grants:
      type: object
      description: The newest 200.
      properties:
        grants: {type: array, items: {$ref: "#/components/schemas/Grant"}}
    ClaimRequest:
      type: object
      description: A claim.
      required: [token]
      properties:
        token: {type: string, description: "The last segment of the grant's URL"}
        code: {type: string}
        retry_secret: {type: string, description: "At least 32 random characters. With it, repeating the claim returns the same session"}
    Event:
      type: object
      description: An entry of the audit trail.
      properties:
        time: {type: string, format: date-time}
        action: {type: string, enum: [sign_in, sign_out, client_login, credentials, console, chain_hop, grant_issue, grant_claim, grant_cancel, audit_export, revoke, revoke_lift, stop_applied, stop_failed, drill, request_ask, request_break_glass, request_approve, request_unapprove, request_deny, request_end, request_lapse, request_expiring, request_expire]}
        outcome: {type: string, enum: [ok, refused, failed]}
        person: {type: string}
        subject: {type: string}
        identity_provider: {type: string}
        operator: {type: string}
        recipient: {type: string}
        reason: {type: string}
        role: {type: string}
        via: {type: string}
        scope: {type: string}
        policy: {type: string}
        policy_arns: {type: array, items: {type: string}}
        access_key_id: {type: string}
        session_arn: {type: string}
        expiration: {type: string, format: date-time}
        grant: {type: string}
        aws_request_id: {type: string}
        address: {type: string}
        code: {type: string}
        detail: {type: string}
        reference: {type: string}
        revocation: {type: string, description: "The ID of one that the event makes or lifts, or that caused it"}
        target: {type: string, description: "What a revocation is of: a person's name, or a few words. For a request, who made it"}
        target_provider: {type: string, description: "The identity provider of a revocation's target"}
        login: {type: string, description: "Tells one person's browsers and terminals apart"}
        request: {type: string}
        offer: {type: string}
        duration_seconds: {type: integer, description: "Of a request"}
        start: {type: string, format: date-time, description: "Of a window, which ends at expiration"}
        account_name: {type: string, description: "As it was at the time"}
        production: {type: boolean}
        break_glass: {type: boolean}
    Events:
      type: object
      description: A page of events, newest first.
      properties:
        events: {type: array, items: {$ref: "#/components/schemas/Event"}}
        next_cursor: {type: string, description: "Empty on the last page"}
    Access:
      type: object
      description: Who has access now, production first.
      properties:
        logins: {type: array, items: {$ref: "#/components/schemas/PersonLogin"}}
        sessions: {type: array, items: {$ref: "#/components/schemas/LiveSession"}, description: "Those that have not expired, claimed grants among them"}
        grants: {type: array, items: {$ref: "#/components/schemas/Grant"}, description: "The pending ones"}
        windows: {type: array, items: {$ref: "#/components/schemas/Request"}, description: "The approved requests that have yet to end"}
        not_in_scim: {type: array, items: {$ref: "#/components/schemas/PersonAt"}, description: "Those who have signed in at a provider with SCIM, and match none of its users"}
    PersonAt:
      type: object
      description: A person's name at an identity provider.
      properties:
        person: {type: string}
        identity_provider: {type: string}
    PersonLogin:
      type: object
      description: A browser or terminal that is signed in.
      properties:
        id: {type: string}
        kind: {type: string, enum: [browser, client]}
        label: {type: string}
        address: {type: string}
        created: {type: string, format: date-time}
        expiration: {type: string, format: date-time}
        current: {type: boolean, description: "Always false here"}
        person: {type: string}
        identity_provider: {type: string}
    LiveSession:
      type: object
      description: A session that was handed out.
      properties:
        access_key_id: {type: string}
        person: {type: string}
        identity_provider: {type: string}
        action: {type: string, enum: [credentials, console, grant_claim]}
        role: {type: string, description: "Empty for a federated user"}
        account_id: {type: string}
        account_name: {type: string}
        production: {type: boolean}
        arn: {type: string}
        source_identity: {type: string}
        grant: {type: string}
        reason: {type: string}
        issued: {type: string, format: date-time}
        expiration: {type: string, format: date-time}
        revocation: {type: string, description: "The ID of one whose Deny covers it"}
        stop_state: {type: string, enum: [manual, pending, applied, failed], description: "That revocation's state"}
        request: {type: string}
        break_glass: {type: boolean, description: "Set while it is in a window that was opened that way"}
    RevocationRequest:
      type: object
      description: A reason, and one of person, grant and access_key_id.
      properties:
        reason: {type: string}
        person: {type: string, description: "A whole name"}
        identity_provider: {type: string, description: "Needed if several have a person of that name"}
        suspend: {type: boolean, description: "Keeps the person out until the revocation is lifted. With identity_provider, they need never have signed in"}
        grant: {type: string}
        access_key_id: {type: string}
    Revocation:
      type: object
      description: An ending of access, and what it did.
      properties:
        reason: {type: string}
        person: {type: string, description: "A whole name"}
        identity_provider: {type: string, description: "Needed if several have a person of that name"}
        suspend: {type: boolean, description: "Keeps the person out until the revocation is lifted. With identity_provider, they need never have signed in"}
        grant: {type: string}
        access_key_id: {type: string}
        id: {type: string}
        state: {type: string, enum: [manual, pending, applied, failed, lifted], description: "How its Deny stands. manual means that no SCP is configured"}
        by: {type: string}
        created: {type: string, format: date-time}
        logins_ended: {type: integer}
        grants_cancelled: {type: integer}
        sessions: {type: array, items: {$ref: "#/components/schemas/LiveSession"}, description: "Those that it stops"}
        also_hits: {type: array, items: {$ref: "#/components/schemas/LiveSession"}, description: "Others that its Deny covers"}
        deny_policy: {type: object, description: "Absent if there is no session to stop"}
        deny_until: {type: string, format: date-time, description: "When the Deny is no longer needed"}
        notes: {type: array, items: {type: string}, description: "What it does not reach"}
        failure: {type: string, description: "Why AWS does not have the Deny yet"}
        deny_left: {type: object, description: "The part of deny_policy that AWS lacks, where it has the rest. Each session then has a stop_state"}
        sessions_omitted: {type: integer, description: "How many it stops beyond those in sessions"}
        self_service: {type: boolean, description: "Its author was no admin"}
        request: {type: string, description: "Set if it stops the sessions of a window that was ended early"}
        requests_ended: {type: integer}
    Revocations:
      type: object
      description: A page of 200, newest first. The first also has all in which an admin still suspends someone, or whose Deny AWS needs and lacks.
      properties:
        next_cursor: {type: string, description: "Absent on the last page"}
        revocations: {type: array, items: {$ref: "#/components/schemas/Revocation"}}
    Offer:
      type: object
      description: A kind of session that the caller may issue or ask for.
      properties:
        name: {type: string}
        description: {type: string}
        role: {type: string}
        account_id: {type: string}
        account_name: {type: string}
        region: {type: string}
        region_is_default: {type: boolean, description: The region is only the server's default.}
        scope: {type: string}
        max_duration_seconds: {type: integer}
        needs_account: {type: boolean, description: "The offer is for many accounts, so an Ask must name this one"}
        approvals: {type: integer, description: "How many a request needs"}
        can_issue: {type: boolean}
        can_request: {type: boolean}
        can_break_glass: {type: boolean}
    Offers:
      type: object
      description: In the order of the config.
      properties:
        offers: {type: array, items: {$ref: "#/components/schemas/Offer"}}
    Ask:
      type: object
      description: An offer and a reason, and optionally the rest.
      properties:
        offer: {type: string}
        account: {type: string, description: "A name or an ID. An offer for many accounts needs it"}
        reason: {type: string}
        duration_seconds: {type: integer, description: "An hour by default, or the offer's longest if that is less"}
        start: {type: string, format: date-time, description: "By default, the moment of approval"}
        break_glass: {type: boolean}
    Extension:
      type: object
      description: How much longer, and why.
      properties:
        duration_seconds: {type: integer, description: "An hour by default, or the offer's longest if that is less"}
        reason: {type: string, description: "By default, that of the window"}
    HookAnswer:
      type: object
      description: What the offer's hook said.
      properties:
        decision: {type: string, enum: [deny, continue, approve, failed], description: "failed is rolefob's word for no answer"}
        reason: {type: string}
    Approval:
      type: object
      description: It can only shorten the window.
      properties:
        duration_seconds: {type: integer}
    Denial:
      type: object
      description: Why not.
      properties:
        reason: {type: string}
    Request:
      type: object
      description: A person's asking for an offer.
      properties:
        id: {type: string}
        state: {type: string, enum: [pending, approved, denied, lapsed, ended, expired], description: "ended means withdrawn, or closed early"}
        offer: {type: string}
        description: {type: string}
        role: {type: string}
        account_id: {type: string}
        account_name: {type: string}
        scope: {type: string}
        requester: {type: string}
        identity_provider: {type: string}
        reason: {type: string}
        duration_seconds: {type: integer}
        break_glass: {type: boolean}
        created: {type: string, format: date-time}
        asked_seconds: {type: integer, description: "Set where an approver has shortened it"}
        extends: {type: string, description: "The ID of the request at whose end this one starts"}
        hook: {$ref: "#/components/schemas/HookAnswer"}
        decided: {type: string, format: date-time, description: "When it was approved or denied"}
        closed: {type: string, format: date-time, description: "When it was withdrawn or ended early"}
        lapses: {type: string, format: date-time, description: "When it stops waiting for a decision"}
        start: {type: string, format: date-time, description: "Absent until it is approved, unless a later start was asked for"}
        end: {type: string, format: date-time, description: "Absent until it is approved"}
        approvers: {type: array, items: {type: string}, description: "Those who have approved it"}
        approvals_needed: {type: integer}
        closed_by: {type: string, description: "Who denied or ended it"}
        closed_because: {type: string}
        revocation: {type: string, description: "The ID of the one that stops its sessions"}
        own: {type: boolean, description: "Whether the caller made it"}
        can_decide: {type: boolean}
        can_deny: {type: boolean}
        can_end: {type: boolean}
        can_extend: {type: boolean}
    Requests:
      type: object
      description: Newest first. The first page has every live one, so a later page may repeat some.
      properties:
        requests: {type: array, items: {$ref: "#/components/schemas/Request"}}
        next_cursor: {type: string}
    RequestReport:
      type: object
      description: Newest first.
      properties:
        notes: {type: array, items: {type: string}, description: "Why some of the period's requests may be missing"}
        requests: {type: array, items: {$ref: "#/components/schemas/Request"}}
    Entitlements:
      type: object
      description: Who may have what.
      properties:
        offers: {type: array, items: {$ref: "#/components/schemas/OfferRights"}}
        people: {type: array, items: {$ref: "#/components/schemas/PersonRoles"}}
    OfferRights:
      type: object
      description: The groups that may do each thing with an offer, at one identity provider.
      properties:
        offer: {type: string}
        identity_provider: {type: string}
        role: {type: string, description: "It may have * for its account"}
        account_ids: {type: array, items: {type: string}}
        scope: {type: string}
        askers: {type: array, items: {type: string}}
        break_glass: {type: array, items: {type: string}}
        approvers: {type: array, items: {type: string}}
        issuers: {type: array, items: {type: string}}
        also_in: {type: array, items: {type: string}, description: "Issuers must also be in one of these. So must approvers, if operators_approve"}
        operators_approve: {type: boolean}
        approvals: {type: integer}
        hook_may_approve: {type: boolean}
    PersonRoles:
      type: object
      description: The roles of a person's last sign-in, and those that today's chains lead to.
      properties:
        person: {type: string}
        identity_provider: {type: string}
        last_sign_in: {type: string, format: date-time}
        roles: {type: array, items: {$ref: "#/components/schemas/RoleUse"}}
        suspended: {type: boolean, description: "They cannot sign in, so the roles are only what they last had"}
        roles_unknown: {type: boolean, description: "Their last sign-in was at a release that did not keep roles"}
    RoleUse:
      type: object
      description: A role that a person holds.
      properties:
        role: {type: string}
        account_id: {type: string}
        account_name: {type: string}
        via: {type: string}
        last_used: {type: string, format: date-time, description: "Absent if rolefob knows of no session in the role, or through it"}
