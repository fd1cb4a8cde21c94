{{- define "rolefob.labels" -}}
app.kubernetes.io/name: rolefob
app.kubernetes.io/instance: {{ .Release.Name | quote }}
{{- end }}

{{- define "rolefob.config" -}}
{{- $metadata := ternary .Values.metadata "/etc/rolefob/metadata/idp.xml" (hasPrefix "https://" .Values.metadata) }}
{{- $config := dict
  "url" (required "url is required, such as https://aws.example.com" .Values.url)
  "listen" ":8080"
  "metrics_listen" ":9090"
  "key_file" "env:ROLEFOB_KEYS"
  "client_dir" "/usr/share/rolefob/client"
  "database" (required "database is required: a postgres:// URL" .Values.database)
  "identity_providers" (list (dict "name" "corp" "saml" (dict "metadata" $metadata))) }}
{{- range $key, $value := .Values.config }}
{{- $_ := set $config $key $value }}
{{- end }}
{{- if contains "/etc/rolefob/metadata/" (toJson $config) }}
{{- $_ := required "metadata is required; try --set-file metadata=idp.xml" .Values.metadata }}
{{- end }}
{{- toYaml $config }}
{{- end }}
