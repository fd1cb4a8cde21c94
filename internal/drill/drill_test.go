package drill_test

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"path"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/rolefob/rolefob/internal/access"
	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/audit"
	"github.com/rolefob/rolefob/internal/demo"
	"github.com/rolefob/rolefob/internal/drill"
	"github.com/rolefob/rolefob/internal/sandbox"
	"github.com/rolefob/rolefob/internal/server"
	"github.com/rolefob/rolefob/internal/setup"
	"github.com/rolefob/rolefob/internal/test/rig"
)

var drillRole = demo.RoleARN(demo.Staging, "rolefob-drill")

// withRole creates the role that setup prints.
func withRole(r *rig.Rig) {
	plan, err := setup.PlanDrill(r.Config, setup.Request{Role: drillRole, ServerARN: demo.ServerUser})
	rig.Must(r.T, err)
	trust, err := json.Marshal(plan.Role.Trust)
	rig.Must(r.T, err)
	r.AWS.PutRole(drillRole, string(trust), time.Hour)
}

// open returns a drill whose sleep moves the rig's clock.
func open(r *rig.Rig) *drill.Drill {
	d, err := server.OpenDrill(r.T.Context(), r.Config, r.Options)
	rig.Must(r.T, err)
	r.T.Cleanup(func() { d.Keeper.Ledger.Store.Close() })
	d.Actor = access.Actor{Entry: audit.Entry{Event: api.Event{Person: "shell:root"}}}
	d.Role = drillRole
	d.Wait = 10 * time.Second
	d.Sleep = func(_ context.Context, span time.Duration) { r.Clock.Advance(span) }
	return d
}

type report []drill.Step

func run(ctx context.Context, d *drill.Drill) (steps report, err error) {
	err = d.Run(ctx, func(step drill.Step) { steps = append(steps, step) })
	return steps, err
}

// outcomes are those of session, console, deadline, stop and lift.
func (steps report) outcomes() string {
	var outcomes []string
	for _, step := range steps {
		outcomes = append(outcomes, step.Outcome)
	}
	return strings.Join(outcomes, " ")
}

func wantNothingLeft(r *rig.Rig) {
	r.T.Helper()
	rig.Equal(r.T, r.Count(`revocations WHERE state <> 'lifted' AND target LIKE 'rolefob-drill%'`), 0)
	rig.Lacks(r.T, r.AWS.SCP(demo.SCP), "rolefob-drill")
}

func TestEveryControlHoldsAndNobodysAccessChanges(t *testing.T) {
	rig.OnBothDatabases(t, func(t *testing.T, r *rig.Rig) {
		withRole(r)
		sam := r.SignIn("sam")
		working := r.SignIn("audrey").Credentials(rig.ReadOnly)
		stopped := r.SignIn("alice").Credentials(rig.ReadOnly)
		r.Revoke(sam, api.RevocationRequest{Person: "alice@example.com", Suspend: true})
		policy := r.AWS.SCP(demo.SCP)

		steps, err := run(t.Context(), open(r))
		rig.Must(t, err)
		rig.Equal(t, steps.outcomes(), "ok ok ok ok ok")
		rig.Equal(t, r.AWS.SCP(demo.SCP), policy)
		rig.Equal(t, r.Working(working, stopped), []bool{true, false})
		wantNothingLeft(r)
		rig.Lacks(t, fmt.Sprint(steps), r.Secrets()...)

		issued := 0
		for _, call := range r.Calls("sts") {
			if call.Get("RoleArn") == drillRole {
				issued++
			}
		}
		rig.Equal(t, r.Count(`events WHERE body LIKE '%"action":"drill"%'`), issued)
		rig.Contains(t, fmt.Sprint(rig.Summary(sam.Events("shell:root"))), "shell:root revoke ", "shell:root revoke_lift")
	})
}

var signerPattern = regexp.MustCompile(`Credential=(\w+)/`)

// signerOf returns the name of the session that made a call.
func signerOf(r *rig.Rig, call rig.Call) string {
	signer, _ := r.AWS.Session(signerPattern.FindStringSubmatch(call.Header.Get("Authorization"))[1])
	return path.Base(signer.ARN)
}

const anySession = `<AssumeRoleResponse><AssumeRoleResult>
	<Credentials><AccessKeyId>ASIAIGNORED</AccessKeyId><SecretAccessKey>s</SecretAccessKey>
		<SessionToken>t</SessionToken><Expiration>2099-01-01T00:00:00Z</Expiration></Credentials>
	<AssumedRoleUser><Arn>arn:aws:sts::444455556666:assumed-role/rolefob-drill/p</Arn>
		<AssumedRoleId>AROA:p</AssumedRoleId></AssumedRoleUser>
	</AssumeRoleResult></AssumeRoleResponse>`

// allowing makes AWS ignore every Deny of the session whose name has the suffix, while holds does.
func allowing(r *rig.Rig, suffix string, holds func() bool) {
	r.Hook("sts", func(w http.ResponseWriter, call rig.Call) bool {
		isAllowed := strings.HasSuffix(signerOf(r, call), suffix) && holds()
		if isAllowed {
			_, _ = io.WriteString(w, anySession)
		}
		return isAllowed
	})
}

// denying makes AWS deny the probes of the session whose name has the suffix, while holds does.
func denying(r *rig.Rig, suffix string, holds func() bool) {
	r.Hook("sts", func(w http.ResponseWriter, call rig.Call) bool {
		isDenied := strings.HasSuffix(signerOf(r, call), suffix) && holds()
		if isDenied {
			sandbox.WriteError(w, http.StatusForbidden, "AccessDenied", "No.")
		}
		return isDenied
	})
}

func always() bool { return true }

func hasDeny(r *rig.Rig) bool { return strings.Contains(r.AWS.SCP(demo.SCP), "rolefob-drill") }

func TestEachStepFailsWhereAWSIgnoresItsControl(t *testing.T) {
	for name, c := range map[string]struct {
		spoil    func(*rig.Rig)
		outcomes string
		says     string
	}{
		"the role trusts nobody": {
			spoil: func(r *rig.Rig) {
				r.AWS.PutRole(drillRole, demo.Trust("AWS", demo.RoleARN(demo.Dev, "Hub"), "sts:AssumeRole", "{}"), time.Hour)
			},
			outcomes: "failed skipped skipped skipped skipped",
			says:     "trust policy and the rights that `rolefobd setup --drill`",
		},
		"a session does not work": {
			spoil:    func(r *rig.Rig) { denying(r, "-bystander", always) },
			outcomes: "failed skipped skipped skipped skipped",
			says:     "setup --drill",
		},
		"no console token": {
			spoil: func(r *rig.Rig) {
				r.Hook("federation", func(w http.ResponseWriter, _ rig.Call) bool {
					w.WriteHeader(http.StatusBadRequest)
					return true
				})
			},
			outcomes: "ok failed ok ok ok",
			says:     "console",
		},
		"deadlines": {
			spoil:    func(r *rig.Rig) { allowing(r, "-deadline", always) },
			outcomes: "ok ok failed ok ok",
			says:     "still works",
		},
		"a deadline comes early": {
			spoil:    func(r *rig.Rig) { denying(r, "-deadline", always) },
			outcomes: "ok ok failed ok ok",
			says:     "before its deadline",
		},
		"the SCP is not attached": {
			spoil:    func(r *rig.Rig) { r.AWS.Detach(demo.SCP) },
			outcomes: "ok ok ok failed skipped",
			says:     "Attach " + demo.SCP,
		},
		"the SCP cannot be written": {
			spoil:    func(r *rig.Rig) { r.AWS.PermitOrganizations(demo.ServerUser, "DescribePolicy") },
			outcomes: "ok ok ok failed skipped",
			says:     "organizations:UpdatePolicy",
		},
		"stops of a chained session": {
			spoil:    func(r *rig.Rig) { allowing(r, "-chained", always) },
			outcomes: "ok ok ok failed ok",
			says:     "these still work: one that was chained from it.",
		},
		"stops by name": {
			spoil:    func(r *rig.Rig) { allowing(r, "-named", always) },
			outcomes: "ok ok ok failed ok",
			says:     "these still work: a session with none.",
		},
		"something else denies first": {
			spoil:    func(r *rig.Rig) { denying(r, "-named", always) },
			outcomes: "ok ok ok failed skipped",
			says:     "Denied before any stop",
		},
		"a stop hits a bystander": {
			spoil:    func(r *rig.Rig) { denying(r, "-bystander", func() bool { return hasDeny(r) }) },
			outcomes: "ok ok ok failed ok",
			says:     "bystander's session was denied",
		},
		"lifts": {
			spoil:    func(r *rig.Rig) { denying(r, "-named", func() bool { return r.Count("revocations") > 0 }) },
			outcomes: "ok ok ok ok failed",
			says:     "after the lift: a session with none.",
		},
		"there is no SCP": {
			spoil:    func(r *rig.Rig) { r.Config.Stops.SCP = "" },
			outcomes: "ok ok ok skipped skipped",
			says:     "stops.scp is not set",
		},
	} {
		t.Run(name, func(t *testing.T) {
			r := rig.New(t, withRole)
			c.spoil(r)
			steps, err := run(t.Context(), open(r))
			rig.Must(t, err)
			rig.Contains(t, fmt.Sprint(steps), c.says)
			rig.Equal(t, steps.outcomes(), c.outcomes)
			wantNothingLeft(r)
		})
	}
}

func TestItReportsHowLongAWSTook(t *testing.T) {
	r := rig.New(t, withRole)
	var written time.Time
	allowing(r, "-named", func() bool {
		if !hasDeny(r) {
			written = r.Clock.Now()
		}
		return r.Clock.Now().Sub(written) < 7*time.Second
	})
	steps, err := run(t.Context(), open(r))
	rig.Must(t, err)
	rig.Equal(t, steps[3].Name, "stop")
	rig.Equal(t, steps[3].Outcome, drill.OK)
	rig.Equal(t, steps[3].Seconds, 7)
}

func TestAnInterruptedDrillTakesItsStopBack(t *testing.T) {
	r := rig.New(t, withRole)
	ctx, interrupt := context.WithCancel(t.Context())
	defer interrupt()
	allowing(r, "-named", func() bool {
		if hasDeny(r) {
			interrupt()
		}
		return true
	})

	steps, err := run(ctx, open(r))
	rig.Contains(t, fmt.Sprint(err), "interrupted")
	rig.Equal(t, steps.outcomes(), "ok ok ok skipped skipped")
	rig.Equal(t, r.Count("revocations"), 1)
	wantNothingLeft(r)
}

func TestARefusalForAnotherCauseIsNotTakenForAControl(t *testing.T) {
	r := rig.New(t, withRole)
	r.Hook("sts", func(w http.ResponseWriter, call rig.Call) bool {
		isExpired := hasDeny(r) && strings.HasSuffix(signerOf(r, call), "-named")
		if isExpired {
			sandbox.WriteError(w, http.StatusForbidden, "ExpiredToken", "The token has expired.")
		}
		return isExpired
	})
	steps, err := run(t.Context(), open(r))
	rig.Must(t, err)
	rig.Equal(t, steps[3].Outcome, drill.Failed)
	wantNothingLeft(r)
}

func TestInAFullPolicyTheDrillDisplacesNoRealStop(t *testing.T) {
	r := rig.New(t, withRole)
	r.WithClaims(sandbox.Claims{"email": "max@example.com"})
	r.SignIn("carlos") // a namesake, so each of Max's sessions takes a statement
	maxs := r.SignIn("max")
	var sessions []api.Session
	for _, role := range rig.JSON[api.Roles](maxs.Get("/api/v1/roles")).Roles[:45] {
		r.Clock.Advance(time.Second)
		sessions = append(sessions, maxs.Credentials(api.Intent{Role: role.RoleARN}))
	}
	r.Revoke(r.SignIn("sam"), api.RevocationRequest{Person: maxs.Login, IdentityProvider: "corp"})
	before := r.Working(sessions...)

	rig.Must(t, open(r).Run(t.Context(), func(step drill.Step) {
		rig.Equal(t, r.Working(sessions...), before)
		rig.Equal(t, step.Outcome == drill.Failed, step.Name == "stop")
	}))
}
