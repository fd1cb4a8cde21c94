rule_files: [alerts.yaml]
tests:
  - name: each alert fires on its fault
    interval: 1m
    input_series:
      - {series: 'up{job="rolefob"}', values: 0x60}
      - {series: 'rolefob_admin_stops_not_applied', values: 1x60}
      - {series: 'rolefob_stops_not_applied', values: 1x60}
      - {series: 'rolefob_http_requests_total{status="503", route="POST /api/v1/credentials"}', values: 0+1x60}
      - {series: 'rolefob_sessions_total{outcome="failed"}', values: 0+1x60}
      - {series: 'rolefob_sign_ins_total{outcome="refused"}', values: 0+5x60}
      - {series: 'rolefob_sts_errors_total{code="unreachable"}', values: 0+1x60}
      - {series: 'rolefob_idp_certificate_expiry_days{provider="corp", certificate="new"}', values: 29x60}
      - {series: 'rolefob_idp_metadata_failures_total{provider="corp"}', values: 0+1x60}
      - {series: 'rolefob_accounts_file_refused', values: 1x60}
      - {series: 'rolefob_notifications_total{endpoint="slack", outcome="dropped"}', values: 0x30 1x30}
      - {series: 'rolefob_notifications_waiting{endpoint="slack"}', values: 1x60}
      - {series: 'rolefob_scim_seconds_since_last_call{provider="corp"}', values: 300000x60}
      - {series: 'rolefob_sweep_failures_total', values: 0+2x60}
      - {series: 'rolefob_idp_certificate_expiry_days{provider="corp", certificate="old"}', values: 3x60}
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 1h
        exp_samples:
          - {labels: '{alertname="RolefobDown"}', value: 1}
          - {labels: '{alertname="RolefobAdminStopNotApplied"}', value: 1}
          - {labels: '{alertname="RolefobStopNotApplied"}', value: 1}
          - {labels: '{alertname="RolefobUnavailable"}', value: 1}
          - {labels: '{alertname="RolefobFailures"}', value: 1}
          - {labels: '{alertname="RolefobMostlyRefused"}', value: 1}
          - {labels: '{alertname="RolefobSTSErrors"}', value: 1}
          - {labels: '{alertname="RolefobCertificateExpiring"}', value: 1}
          - {labels: '{alertname="RolefobMetadataFailing"}', value: 1}
          - {labels: '{alertname="RolefobAccountsFileRefused"}', value: 1}
          - {labels: '{alertname="RolefobNotificationsLost"}', value: 1}
          - {labels: '{alertname="RolefobNotificationsWaiting"}', value: 1}
          - {labels: '{alertname="RolefobSCIMSilent"}', value: 1}
          - {labels: '{alertname="RolefobSweepsFailing"}', value: 1}

  - name: none fires on a good day, or on a passing fault
    interval: 1m
    input_series:
      - {series: 'up{job="rolefob"}', values: 1x60}
      - {series: 'rolefob_admin_stops_not_applied', values: 0x60}
      - {series: 'rolefob_stops_not_applied', values: 0x50 1x10}
      - {series: 'rolefob_http_requests_total{status="503", route="POST /api/v1/credentials"}', values: 0x55 3x5}
      - {series: 'rolefob_sessions_total{outcome="failed"}', values: 0x50 1x10}
      - {series: 'rolefob_sign_ins_total{outcome="refused"}', values: 0+0.5x60}
      - {series: 'rolefob_sts_errors_total{code="unreachable"}', values: 4x60}
      - {series: 'rolefob_idp_certificate_expiry_days{provider="corp", certificate="new"}', values: 300x60}
      - {series: 'rolefob_idp_metadata_failures_total{provider="corp"}', values: 2x60}
      - {series: 'rolefob_accounts_file_refused', values: 0x60}
      - {series: 'rolefob_notifications_total{endpoint="slack", outcome="dropped"}', values: 0x60}
      - {series: 'rolefob_notifications_waiting{endpoint="slack"}', values: 0x50 5x10}
      - {series: 'rolefob_scim_seconds_since_last_call{provider="corp"}', values: 2400x60}
      - {series: 'rolefob_sweep_failures_total', values: 1x60}
      - {series: 'rolefob_idp_certificate_expiry_days{provider="corp", certificate="old"}', values: 3x60}
    promql_expr_test:
      - expr: ALERTS{alertstate="firing"}
        eval_time: 1h
        exp_samples: []
