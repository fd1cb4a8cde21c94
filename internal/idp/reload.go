package idp

import (
	"context"
	"crypto/sha256"
	"encoding/base64"
	"encoding/hex"
	"fmt"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/rolefob/rolefob/internal/problem"
	"github.com/rolefob/rolefob/internal/store"
	"github.com/rolefob/rolefob/saml"
)

const (
	// retryAfter spaces loads after a failure, and those that a response prompts.
	retryAfter = 15 * time.Second
	// maxReloadWait is how long a response waits for the load that it prompted. A
	// forged one must not hold its place for long while the URL is down.
	maxReloadWait = 3 * time.Second
)

// Maintain reloads the metadata that is due. Call it often.
func (ps *Providers) Maintain(ctx context.Context) {
	for _, p := range ps.all {
		if p.SAML == nil {
			continue
		}
		_ = ps.loadIfDue(ctx, p, p.SAML.MetadataRefresh) // it logs its error
		ps.reportCertificates(p)
	}
}

// Reload loads each provider's metadata now.
func (ps *Providers) Reload(ctx context.Context) {
	for _, p := range ps.all {
		if p.SAML != nil {
			_ = ps.loadIfDue(ctx, p, 0) // it logs its error
		}
	}
}

// firstLoad loads the metadata at start-up. Only a bad file is an error.
func (ps *Providers) firstLoad(ctx context.Context, p *provider) error {
	if err := ps.loadIfDue(ctx, p, 0); err != nil {
		if !hasMetadataURL(p.SAML) {
			return fmt.Errorf("identity provider %s: %w", p.Name, err)
		}
		ps.useSavedCopy(ctx, p)
	}
	ps.reportCertificates(p)
	return nil
}

// reloadEarly reloads a provider's metadata, or waits for a load under way, and
// reports whether that replaced the copy that was used.
func (ps *Providers) reloadEarly(ctx context.Context, name string, used *saml.Metadata) bool {
	p, err := ps.find(name)
	if err != nil {
		return false
	}

	done := make(chan struct{})
	go func() {
		defer close(done)
		_ = ps.loadIfDue(ctx, p, retryAfter) // it logs its error
	}()
	select {
	case <-done:
	case <-time.After(maxReloadWait):
	}
	return p.metadata.Load() != used
}

// loadIfDue loads the metadata unless that was tried within the interval. A
// failure keeps the last good copy.
func (ps *Providers) loadIfDue(ctx context.Context, p *provider, interval time.Duration) error {
	p.loading.Lock()
	defer p.loading.Unlock()

	if p.failing {
		interval = min(interval, retryAfter)
	}
	if ps.now().Sub(p.triedAt) < interval {
		return nil
	}

	// Others wait for this load too, so it outlives the request that prompted it.
	p.triedAt = ps.now()
	metadata, data, err := LoadMetadata(context.WithoutCancel(ctx), p.http, p.SAML)
	p.failing = err != nil
	if err != nil {
		ps.metrics.MetadataFailures.WithLabelValues(p.Name).Inc()
		ps.log.Warn("loading metadata failed", "provider", p.Name, "error", err)
		return err
	}

	for _, warning := range metadata.Warnings {
		ps.log.Warn("metadata: "+warning, "provider", p.Name)
	}
	if metadata.WantsSignedRequests && p.SAML.SigningKeyFile == "" {
		ps.log.Warn("metadata: the provider wants signed requests, and there is no signing_key", "provider", p.Name)
	}
	p.metadata.Store(metadata)
	if hasMetadataURL(p.SAML) {
		ps.saveCopy(ctx, p, data)
	}
	return nil
}

// savedCopySetting names the stored copy by its URL, so that a copy from one URL
// never stands in for another.
func (p *provider) savedCopySetting() string { return "metadata " + p.SAML.Metadata }

// saveCopy keeps the metadata for a start-up at which its URL is down.
func (ps *Providers) saveCopy(ctx context.Context, p *provider, data []byte) {
	err := ps.store.Write(ctx, func(tx *store.Tx) error {
		tx.PutSetting(p.savedCopySetting(), base64.StdEncoding.EncodeToString(data))
		return nil
	})
	if err != nil {
		ps.log.Warn("saving metadata failed", "provider", p.Name, "error", err)
	}
}

// useSavedCopy trusts what saveCopy kept, if there is a copy that parses.
func (ps *Providers) useSavedCopy(ctx context.Context, p *provider) {
	// A copy that is missing or damaged fails to parse.
	saved, _ := ps.store.Setting(ctx, p.savedCopySetting())
	data, _ := base64.StdEncoding.DecodeString(saved)
	metadata, err := saml.ParseMetadata(data, p.SAML.IdPEntityID)
	if err != nil {
		return
	}
	p.metadata.Store(metadata)
	ps.log.Warn("using the saved copy of the metadata", "provider", p.Name)
}

// reportCertificates sets the gauge of days left for each trusted certificate.
func (ps *Providers) reportCertificates(p *provider) {
	metadata := p.metadata.Load()
	if metadata == nil {
		return
	}
	if p.reported != metadata {
		ps.metrics.CertificateDays.DeletePartialMatch(prometheus.Labels{"provider": p.Name})
		p.reported = metadata
	}

	for _, cert := range metadata.Certificates {
		sum := sha256.Sum256(cert.Raw)
		fingerprint := hex.EncodeToString(sum[:8])
		daysLeft := cert.NotAfter.Sub(ps.now()).Hours() / 24
		ps.metrics.CertificateDays.WithLabelValues(p.Name, fingerprint).Set(daysLeft)
	}
}

func (p *provider) errNotLoaded() error {
	return problem.New(problem.Unavailable,
		"rolefob has not been able to load the metadata of "+p.Label+".",
		"It keeps trying. Your administrator will find the cause in the log.")
}
