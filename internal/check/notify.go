package check

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/rolefob/rolefob/internal/config"
	"github.com/rolefob/rolefob/internal/notify"
)

// SendTests sends a test message to each notification endpoint, if the config has no mistake.
func SendTests(ctx context.Context, path string, now func() time.Time) ([]Finding, error) {
	cfg, err := config.Load(path)
	_, hasMistakes := errors.AsType[config.Mistakes](err)
	if err != nil && !hasMistakes {
		return nil, err
	}

	c := &checker{Config: cfg}
	if hasMistakes {
		c.warn("notify", "no test was sent; correct the config's errors first")
		return c.findings, nil
	}
	if len(cfg.Notify) == 0 {
		c.fail("notify", "there is no endpoint to send a test to; add one")
	}
	for i, endpoint := range cfg.Notify {
		key := fmt.Sprintf("notify[%d]", i)
		if err := notify.SendTest(ctx, cfg, endpoint, now()); err != nil {
			c.fail(key, "%s: %v", endpoint.Name(), err)
			continue
		}
		c.pass(key, "%s accepted a test message; see that it arrived", endpoint.Name())
	}
	return c.findings, nil
}
