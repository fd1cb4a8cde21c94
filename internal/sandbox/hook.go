package sandbox

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"regexp"
	"strings"

	webhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"
)

var ticketNumber = regexp.MustCompile(`[A-Za-z]+-\d+`)

// Hook stands in for a company's script. It wants a ticket in each reason, and approves all but production.
type Hook struct{ Secret string }

func (h Hook) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	body, readErr := io.ReadAll(http.MaxBytesReader(w, r.Body, 64<<10))
	verifier, err := webhooks.NewWebhook(h.Secret)
	// A test's clock is not the library's.
	if readErr != nil || err != nil || verifier.VerifyIgnoringTimestamp(body, r.Header) != nil {
		http.Error(w, "the signature is wrong", http.StatusUnauthorized)
		return
	}
	var posted struct {
		Data struct {
			Reason      string
			AccountName string `json:"account_name"`
		}
	}
	if err := json.Unmarshal(body, &posted); err != nil {
		http.Error(w, "the body is not JSON", http.StatusBadRequest)
		return
	}

	decision, reason := "continue", "The ticket is open."
	if !ticketNumber.MatchString(posted.Data.Reason) {
		decision, reason = "deny", "The reason must name a ticket, such as INC-42."
	} else if !strings.HasSuffix(posted.Data.AccountName, "-prod") {
		decision, reason = "approve", "Outside production, a ticket is enough."
	}
	w.Header().Set("Content-Type", "application/json")
	fmt.Fprintf(w, `{"decision": %q, "reason": %q}`, decision, reason)
}
