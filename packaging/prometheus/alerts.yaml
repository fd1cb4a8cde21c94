# Scrape metrics_listen under the job rolefob.
groups:
  - name: rolefob
    rules:
      - alert: RolefobDown
        expr: up{job="rolefob"} == 0 or absent(up{job="rolefob"})
        for: 5m
        labels: {severity: critical}
        annotations: {summary: A replica does not answer.}
      - alert: RolefobAdminStopNotApplied
        expr: max(rolefob_admin_stops_not_applied) > 0
        for: 1m
        labels: {severity: critical}
        annotations: {summary: A session that an admin or SCIM revoked may still work. See the Access page.}
      - alert: RolefobStopNotApplied
        expr: max(rolefob_stops_not_applied) > 0
        for: 15m
        labels: {severity: warning}
        annotations: {summary: A session that someone stopped may still work. See the Access page.}
      - alert: RolefobUnavailable
        expr: sum(increase(rolefob_http_requests_total{status="503", route!="GET /readyz"}[5m])) > 0
        for: 10m
        labels: {severity: critical}
        annotations: {summary: Requests get 503. Look at the database first.}
      - alert: RolefobFailures
        expr: >-
          sum(increase(rolefob_sign_ins_total{outcome="failed"}[10m])) > 0
          or sum(increase(rolefob_sessions_total{outcome="failed"}[10m])) > 0
          or sum(increase(rolefob_grants_total{outcome="failed"}[10m])) > 0
        for: 15m
        labels: {severity: warning}
        annotations: {summary: 'Sign-ins, sessions or grants keep failing. Search the trail for outcome=failed.'}
      - alert: RolefobMostlyRefused
        expr: >-
          sum(increase(rolefob_sessions_total{outcome="refused"}[10m])) > 10
          and sum(rate(rolefob_sessions_total{outcome="refused"}[10m])) > sum(rate(rolefob_sessions_total[10m])) / 2
          or sum(increase(rolefob_sign_ins_total{outcome="refused"}[10m])) > 10
          and sum(rate(rolefob_sign_ins_total{outcome="refused"}[10m])) > sum(rate(rolefob_sign_ins_total[10m])) / 2
        for: 10m
        labels: {severity: warning}
        annotations: {summary: Most sign-ins or sessions are refused. A key or the server's address may have changed.}
      - alert: RolefobSTSErrors
        expr: sum(increase(rolefob_sts_errors_total{code=~"Throttling.*|unreachable"}[5m])) > 0
        for: 10m
        labels: {severity: critical}
        annotations: {summary: STS is throttling or out of reach.}
      - alert: RolefobCertificateExpiring
        expr: max by (provider) (rolefob_idp_certificate_expiry_days) < 30
        labels: {severity: warning}
        annotations: {summary: 'Renew the identity provider''s certificate, and give IAM the new metadata too.'}
      - alert: RolefobMetadataFailing
        expr: sum by (provider) (increase(rolefob_idp_metadata_failures_total[10m])) > 0
        for: 15m
        labels: {severity: warning}
        annotations: {summary: The identity provider's metadata cannot be loaded. The last good copy is in use.}
      - alert: RolefobAccountsFileRefused
        expr: max(rolefob_accounts_file_refused) == 1
        for: 5m
        labels: {severity: warning}
        annotations: {summary: The server would not start again with its accounts_file. The log says why.}
      - alert: RolefobNotificationsLost
        expr: >-
          sum by (endpoint) (increase(rolefob_notifications_total{outcome="dropped"}[1h])) > 0
          or max by (endpoint) (rolefob_notification_endpoint_gone) == 1
        labels: {severity: warning}
        annotations: {summary: 'An endpoint has missed notifications, or answered 410.'}
      - alert: RolefobNotificationsWaiting
        expr: max by (endpoint) (rolefob_notifications_waiting) > 0
        for: 30m
        labels: {severity: warning}
        annotations: {summary: An endpoint is not taking its notifications.}
      - alert: RolefobSCIMSilent
        # Entra calls every 40 minutes and Okta only on a change, so choose a limit that suits yours.
        expr: min by (provider) (rolefob_scim_seconds_since_last_call) > 3 * 24 * 3600
        labels: {severity: warning}
        annotations: {summary: 'The identity provider has stopped calling, so leavers may be missed.'}
      - alert: RolefobSweepsFailing
        expr: sum(increase(rolefob_sweep_failures_total[5m])) > 0
        for: 30m
        labels: {severity: warning}
        annotations: {summary: Expired secrets may be staying in the database. The log has the cause.}
