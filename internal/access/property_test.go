package access_test

import (
	"cmp"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/rolefob/rolefob/internal/access"
	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/demo"
	"github.com/rolefob/rolefob/internal/iam"
	"github.com/rolefob/rolefob/internal/server"
	"github.com/rolefob/rolefob/internal/store"
	"github.com/rolefob/rolefob/internal/test/rig"
)

// awkwardNames are prefixes and suffixes of each other, differ only in case, or would
// be wildcards or variables in a policy.
var awkwardNames = []string{
	"al", "alice", "malice", "Alice", "alice@example.com", "a,b", "a=b", "team", "*", "al*", "a?", "${aws:userid}", "",
}

// crowd makes people whose names in AWS collide in every way, and their sessions. Each
// session is in a minute of its own, so that some policy can tell it from the rest.
func crowd(random *rand.Rand, now time.Time) (people []store.Person, sessions []store.Session) {
	anyName := func() string { return awkwardNames[random.IntN(len(awkwardNames))] }
	for i := range 5 {
		people = append(people, store.Person{
			ID:             fmt.Sprint("id", i),
			Provider:       "corp",
			Name:           fmt.Sprint("person", i),
			SessionName:    cmp.Or(anyName(), "xx"),
			SourceIdentity: anyName(),
			Expires:        now.Add(time.Hour),
		})
	}
	for i := range 10 {
		person := people[random.IntN(len(people))]
		role := fmt.Sprint("Role", random.IntN(2))
		s := store.Session{
			AccessKeyID:    fmt.Sprint("ASIA", i),
			PersonID:       person.ID,
			Provider:       person.Provider,
			Role:           demo.RoleARN(demo.Prod, role),
			ARN:            "arn:aws:sts::" + demo.Prod + ":assumed-role/" + role + "/" + person.SessionName,
			SourceIdentity: person.SourceIdentity,
			Issued:         now.Add(-time.Duration(i) * time.Minute),
			Expiration:     now.Add(time.Hour),
			LastUse:        now.Add(time.Hour),
		}
		if random.IntN(3) > 0 { // the first release kept none
			s.UserID = userIDOf(s)
		}
		sessions = append(sessions, s)
	}
	return people, sessions
}

func userIDOf(s store.Session) string { return "AROA" + path.Base(s.Role) + ":" + path.Base(s.ARN) }

func ledgerOf(t *testing.T, r *rig.Rig, people []store.Person, sessions []store.Session) *access.Ledger {
	r.Config.Database = rig.EmptySQLite(t, filepath.Join(t.TempDir(), "rolefob.db"))
	keeper, err := server.OpenKeeper(t.Context(), r.Config, r.Options)
	rig.Must(t, err)
	t.Cleanup(keeper.Ledger.Store.Close)
	rig.Must(t, keeper.Ledger.Store.Write(t.Context(), func(tx *store.Tx) error {
		for _, person := range people {
			tx.PutPerson(person, r.Clock.Now())
		}
		for _, s := range sessions {
			tx.AddSession(s)
		}
		return nil
	}))
	return keeper.Ledger
}

func wantOnlyNamedDenies(t *testing.T, policy json.RawMessage) {
	var parsed struct {
		Statement []struct {
			Effect    string
			Condition map[string]map[string]json.RawMessage
		}
	}
	rig.Must(t, json.Unmarshal(policy, &parsed))
	for _, statement := range parsed.Statement {
		names := len(statement.Condition["StringEquals"]) + len(statement.Condition["StringLike"])
		if statement.Effect != "Deny" || names != 1 {
			t.Fatalf("a statement that is no Deny of named sessions: %s", policy)
		}
	}
	rig.Must(t, iam.CheckOurs(string(policy)))
}

func TestAStopHitsItsOwnSessionsAndNoOtherPersons(t *testing.T) {
	t.Parallel()
	judge := rig.NewJudge(t)
	r := rig.NewWorld(t)
	for seed := range uint64(30) {
		random := rand.New(rand.NewPCG(seed, 0)) //nolint:gosec // seeded, so that a failure repeats
		people, sessions := crowd(random, r.Clock.Now())
		request := api.RevocationRequest{Reason: "r", Person: people[0].Name, Suspend: seed%3 == 1}
		if seed%3 == 2 {
			request = api.RevocationRequest{Reason: "r", AccessKeyID: sessions[0].AccessKeyID}
		}
		made, err := ledgerOf(t, r, people, sessions).Revoke(t.Context(), access.Actor{}, request)
		rig.Must(t, err)
		rig.Equal(t, len(made.AlsoHits), 0)
		if made.DenyPolicy == nil {
			made.DenyPolicy = json.RawMessage(iam.EmptyStopPolicy())
		}
		wantOnlyNamedDenies(t, made.DenyPolicy)
		judge.WantValidPolicy(fmt.Sprint("seed ", seed), rig.SCP, string(made.DenyPolicy))

		for _, s := range sessions {
			isMeant := s.AccessKeyID == request.AccessKeyID || request.Person != "" && s.PersonID == people[0].ID
			isGivenUp := slices.ContainsFunc(made.Notes, func(note string) bool {
				return strings.Contains(note, s.AccessKeyID+" has a name that no policy can match")
			})
			want := rig.Allowed
			if isMeant && !isGivenUp {
				want = rig.Denied
			}
			rig.Equal(t, isGivenUp && !strings.ContainsAny(s.ARN, "*?$"), false)
			judge.Want(fmt.Sprintf("seed %d, %+v, %s", seed, s, made.DenyPolicy), want, requestOf(s, made))
		}
	}
	judge.Run()
}

func requestOf(s store.Session, made api.Revocation) rig.IAMRequest {
	context := map[string]string{
		"aws:userid":         userIDOf(s),
		"aws:PrincipalArn":   s.Role,
		"aws:TokenIssueTime": s.Issued.UTC().Format(time.RFC3339),
	}
	if s.SourceIdentity != "" {
		context["aws:SourceIdentity"] = s.SourceIdentity
	}
	return rig.IAMRequest{
		Principal:        "arn:aws:sts::" + demo.Prod + ":assumed-role/" + path.Base(s.Role) + "/any",
		Action:           "s3:GetObject",
		Resource:         "arn:aws:s3:::bucket/key",
		Context:          context,
		IdentityPolicies: []string{rig.AllowAll},
		SCPs:             []string{rig.AllowAll, string(made.DenyPolicy)},
	}
}
