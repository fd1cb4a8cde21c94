// Package metrics defines what the server exports to Prometheus. Labels come
// from the config or from fixed sets, never from a request.
package metrics

import (
	"net/http"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"github.com/prometheus/client_golang/prometheus/promhttp"
)

// Metrics is one server's set of metrics.
type Metrics struct {
	SignIns             *prometheus.CounterVec
	Sessions            *prometheus.CounterVec
	Grants              *prometheus.CounterVec
	STSSeconds          *prometheus.HistogramVec
	STSErrors           *prometheus.CounterVec
	CertificateDays     *prometheus.GaugeVec
	MetadataFailures    *prometheus.CounterVec
	Requests            *prometheus.CounterVec
	UnappliedStops      prometheus.Gauge
	UnappliedAdminStops prometheus.Gauge
	SweepFailures       prometheus.Counter
	AccountsFileBad     prometheus.Gauge

	Notifications        *prometheus.CounterVec
	NotificationsWaiting *prometheus.GaugeVec
	EndpointGone         *prometheus.GaugeVec
	SCIMSilence          *prometheus.GaugeVec

	// Handler serves them.
	Handler http.Handler
}

// New returns metrics with a registry of their own.
func New() *Metrics {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collectors.NewGoCollector())
	registry.MustRegister(collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	registered := promauto.With(registry)

	return &Metrics{
		SignIns: registered.NewCounterVec(prometheus.CounterOpts{
			Name: "rolefob_sign_ins_total",
			Help: "Sign-ins.",
		}, []string{"provider", "outcome"}),
		Sessions: registered.NewCounterVec(prometheus.CounterOpts{
			Name: "rolefob_sessions_total",
			Help: "Requests for credentials or the console.",
		}, []string{"action", "outcome"}),
		Grants: registered.NewCounterVec(prometheus.CounterOpts{
			Name: "rolefob_grants_total",
			Help: "Helpdesk grants issued, claimed and cancelled.",
		}, []string{"action", "outcome"}),
		STSSeconds: registered.NewHistogramVec(prometheus.HistogramOpts{
			Name: "rolefob_sts_duration_seconds",
			Help: "Time taken by STS calls, retries included.",
		}, []string{"operation"}),
		STSErrors: registered.NewCounterVec(prometheus.CounterOpts{
			Name: "rolefob_sts_errors_total",
			Help: "STS calls that failed, by AWS's code.",
		}, []string{"operation", "code"}),
		CertificateDays: registered.NewGaugeVec(prometheus.GaugeOpts{
			Name: "rolefob_idp_certificate_expiry_days",
			Help: "Days until each signing certificate in the metadata expires.",
		}, []string{"provider", "certificate"}),
		MetadataFailures: registered.NewCounterVec(prometheus.CounterOpts{
			Name: "rolefob_idp_metadata_failures_total",
			Help: "Failed loads of SAML metadata.",
		}, []string{"provider"}),
		Requests: registered.NewCounterVec(prometheus.CounterOpts{
			Name: "rolefob_http_requests_total",
			Help: "HTTP requests.",
		}, []string{"route", "status"}),
		UnappliedStops: registered.NewGauge(prometheus.GaugeOpts{
			Name: "rolefob_stops_not_applied",
			Help: "Revocations whose sessions may be alive, and whose Deny AWS has not confirmed.",
		}),
		UnappliedAdminStops: registered.NewGauge(prometheus.GaugeOpts{
			Name: "rolefob_admin_stops_not_applied",
			Help: "Those of rolefob_stops_not_applied that an admin made.",
		}),
		EndpointGone: registered.NewGaugeVec(prometheus.GaugeOpts{
			Name: "rolefob_notification_endpoint_gone",
			Help: "1 once an endpoint has answered 410. Nothing more is sent to it until the next start.",
		}, []string{"endpoint"}),
		SCIMSilence: registered.NewGaugeVec(prometheus.GaugeOpts{
			Name: "rolefob_scim_seconds_since_last_call",
			Help: "Time since an identity provider's SCIM client called any replica, or since SCIM was switched on.",
		}, []string{"provider"}),
		SweepFailures: registered.NewCounter(prometheus.CounterOpts{
			Name: "rolefob_sweep_failures_total",
			Help: "Sweeps of expired secrets and rows that failed, in whole or in part.",
		}),
		AccountsFileBad: registered.NewGauge(prometheus.GaugeOpts{
			Name: "rolefob_accounts_file_refused",
			Help: "1 while accounts_file is refused, and the last good copy is in use.",
		}),

		Notifications: registered.NewCounterVec(prometheus.CounterOpts{
			Name: "rolefob_notifications_total",
			Help: "Notifications sent or dropped, and attempts that failed.",
		}, []string{"endpoint", "outcome"}),
		NotificationsWaiting: registered.NewGaugeVec(prometheus.GaugeOpts{
			Name: "rolefob_notifications_waiting",
			Help: "Notifications in each endpoint's queue.",
		}, []string{"endpoint"}),

		Handler: promhttp.HandlerFor(registry, promhttp.HandlerOpts{}),
	}
}
