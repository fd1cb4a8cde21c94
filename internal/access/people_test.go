package access_test

import (
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/beevik/etree"

	"github.com/rolefob/rolefob/internal/access"
	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/demo"
	"github.com/rolefob/rolefob/internal/problem"
	"github.com/rolefob/rolefob/internal/server"
	"github.com/rolefob/rolefob/internal/test/rig"
)

// namedByEmail lets a person's name change while their subject does not.
func namedByEmail(r *rig.Rig) {
	r.Config.IdentityProviders[0].NameAttribute = "https://aws.amazon.com/SAML/Attributes/RoleSessionName"
}

// signInAs signs one of the demo's people in under another name.
func signInAs(r *rig.Rig, person, name string) *rig.Browser {
	r.Clock.Advance(time.Second)
	b := r.Browser("")
	b.PostResponse(r.Response(person, "", func(response *etree.Element) {
		for _, value := range response.FindElements(".//AttributeValue") {
			if value.Text() == r.Person(person).Login {
				value.SetText(name)
			}
		}
	})).Want(http.StatusOK)
	return b
}

func fromShell(r *rig.Rig, request api.RevocationRequest) api.Revocation {
	keeper, err := server.OpenKeeper(r.T.Context(), r.Config, r.Options)
	rig.Must(r.T, err)
	defer keeper.Ledger.Store.Close()
	request.Reason = "INC-9"
	made, err := keeper.Ledger.Revoke(r.T.Context(), access.Actor{}, request)
	rig.Must(r.T, err)
	return made
}

func signInAt(r *rig.Rig, name, provider string) (*rig.Browser, *rig.Page) {
	b := r.Browser(name)
	return b, b.Get("/login?idp=" + provider)
}

// withTwin adds a provider that has the same issuer as corp.
func withTwin(r *rig.Rig) {
	twin := r.Config.IdentityProviders[0]
	twin.Name = "twin"
	r.Config.IdentityProviders = append(r.Config.IdentityProviders, twin)
}

func TestARenamedProviderMakesNobodyTheirOwnNamesake(t *testing.T) {
	for _, asAnOlderRelease := range []bool{false, true} {
		t.Run("", func(t *testing.T) {
			rig.OnBothDatabases(t, func(t *testing.T, r *rig.Rig) { renameAndSuspend(t, r, asAnOlderRelease) })
		})
	}
}

func renameAndSuspend(t *testing.T, r *rig.Rig, asAnOlderRelease bool) {
	before := r.SignIn("alice").Credentials(rig.ReadOnly)
	r.SignIn("max")
	if asAnOlderRelease {
		r.Exec(`UPDATE people SET issuer = '', subject_key = ''`)
	}
	r.Config.IdentityProviders[0].Name = "okta"
	r.Restart()
	r.Clock.Advance(time.Minute)
	alice, _ := signInAt(r, "alice", "okta")
	after := alice.Credentials(rig.ReadOnly)
	sam, _ := signInAt(r, "sam", "okta")

	made := r.Revoke(sam, suspendAlice)
	rig.Contains(t, string(made.DenyPolicy), `"Condition":{"StringEquals":{"aws:SourceIdentity":["alice@example.com"]}}}]}`)
	rig.Equal(t, made.Notes, []string{"They have also signed in as alice@example.com at corp, and that is revoked too."})
	rig.Equal(t, r.Working(before, after), []bool{false, false})
	rig.Equal(t, r.Revoke(sam, api.RevocationRequest{Person: alice.Login, IdentityProvider: "corp", Suspend: true}).ID, made.ID)

	// Max has not been back since.
	rig.Equal(t, r.Revoke(sam, api.RevocationRequest{Person: "max@example.com", Suspend: true}).IdentityProvider, "corp")
	_, page := signInAt(r, "max", "okta")
	page.Want(http.StatusForbidden, "suspended")
	ofNoProvider := api.RevocationRequest{Person: "max@example.com", IdentityProvider: "crop", Reason: "r", Suspend: true}
	sam.API("revocations", ofNoProvider).Problem(http.StatusNotFound, problem.NotFound, "No identity provider")
}

func TestASuspensionHoldsAtEveryProviderOfTheSameIssuer(t *testing.T) {
	t.Parallel()
	r := rig.New(t, withTwin)
	r.SignIn("max")
	atTwin, _ := signInAt(r, "max", "twin")
	session := atTwin.Credentials(maxsRole)
	r.SignIn("alice")
	hana, _ := signInAt(r, "hana", "twin")
	grant := grantTo(hana, "fix-staging", ofAlice.Person)

	sam := r.SignIn("sam")
	r.Revoke(sam, api.RevocationRequest{Person: "max@example.com", IdentityProvider: "corp", Suspend: true})
	rig.WantSignedOut(atTwin)
	rig.Equal(t, r.Working(session), []bool{false})

	r.Revoke(sam, suspendAlice) // who has never been to the twin
	r.Revoke(sam, api.RevocationRequest{Person: "noor@example.com", IdentityProvider: "corp", Suspend: true})
	for _, name := range []string{"max", "alice", "noor"} {
		b, page := signInAt(r, name, "twin")
		page.Want(http.StatusForbidden, "suspended")
		request := rig.GrantRequest("fix-staging", "code")
		request.Recipient = b.Login
		hana.API("grants", request).Problem(http.StatusForbidden, problem.Forbidden, "suspended")
	}
	r.Browser("").API("claims", rig.ClaimOf(grant)).Problem(http.StatusGone, problem.Gone, "revoked")
}

func TestARevocationReachesSomeoneUnderAFormerName(t *testing.T) {
	rig.OnBothDatabases(t, func(t *testing.T, r *rig.Rig) {
		namedByEmail(r)
		r.Restart()
		hana := r.SignIn("hana")
		underOldName := r.SignIn("alice").Credentials(rig.ReadOnly)
		earlier := grantTo(hana, "fix-staging", ofAlice.Person)
		underNewName := signInAs(r, "alice", "a.new@example.com").Credentials(rig.ReadOnly)
		later := grantTo(hana, "fix-staging", ofAlice.Person)

		sam := r.SignIn("sam")
		byOldName := rig.JSON[api.Revocation](sam.API("revocations/preview", ofAlice))
		rig.Contains(t, strings.Join(byOldName.Notes, " "), "Nobody is called alice@example.com now. a.new@example.com was")
		r.Revoke(sam, api.RevocationRequest{Person: "a.new@example.com", Suspend: true})
		rig.Equal(t, r.Working(underOldName, underNewName), []bool{false, false})
		for _, g := range []api.Grant{earlier, later} {
			r.Browser("").API("claims", rig.ClaimOf(g)).Problem(http.StatusGone, problem.Gone, "revoked")
		}
		request := rig.GrantRequest("fix-staging", "code")
		request.Recipient = ofAlice.Person
		hana.API("grants", request).Problem(http.StatusForbidden, problem.Forbidden, "suspended")
	})
}

func TestWhoeverIsGivenAFormerNameIsSpared(t *testing.T) {
	t.Parallel()
	r := rig.New(t, namedByEmail)
	hana, sam := r.SignIn("hana"), r.SignIn("sam")
	r.SignIn("alice")
	hers := grantTo(hana, "fix-staging", ofAlice.Person)
	request := rig.GrantRequest("fix-staging", "sso")
	request.Recipient = ofAlice.Person
	claimedByHeir := rig.JSON[api.Grant](hana.API("grants", request))
	signInAs(r, "alice", "a.new@example.com")
	heir := signInAs(r, "max", ofAlice.Person)
	heirs := []api.Session{heir.Credentials(maxsRole), rig.JSON[api.Session](heir.API("claims", rig.ClaimOf(claimedByHeir)))}
	notHers := grantTo(hana, "fix-staging", ofAlice.Person)

	ofHeir := rig.JSON[api.Revocation](sam.API("revocations/preview", ofAlice))
	rig.Contains(t, strings.Join(ofHeir.Notes, " "), "now called a.new@example.com, once had that name")
	r.Revoke(sam, api.RevocationRequest{Person: "a.new@example.com", Suspend: true})
	r.Browser("").API("claims", rig.ClaimOf(hers)).Problem(http.StatusGone, problem.Gone)
	heirs = append(heirs, claim(r, notHers), signInAs(r, "max", ofAlice.Person).Credentials(maxsRole))
	rig.Equal(t, r.Working(heirs...), []bool{true, true, true, true})
}

func TestAGrantToANamesakeAtAnotherProviderIsSpared(t *testing.T) {
	t.Parallel()
	r := rig.New(t, func(r *rig.Rig) { r.Config.IdentityProviders[1].Operators = []string{"contractors"} }, namedByEmail)
	r.SignIn("alice")
	grant := grantTo(r.SignIn("carlos"), "fix-staging", ofAlice.Person)
	sam := r.SignIn("sam")
	sam.API("revocations", ofAlice).Problem(http.StatusBadRequest, problem.InvalidRequest, "Name one of corp, partners")
	r.Revoke(sam, api.RevocationRequest{Person: ofAlice.Person, IdentityProvider: "corp"})
	signInAs(r, "alice", "a.new@example.com")
	r.Revoke(sam, api.RevocationRequest{Person: "a.new@example.com"})
	claim(r, grant)
}

func TestANameThatARefreshGaveCanBeRevoked(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	carlos := r.SignIn("carlos")
	r.Clock.Advance(2 * time.Hour)
	r.WithClaims(map[string]any{"email": "c.new@example.org"})
	session := carlos.Credentials(rig.Contractor)
	r.Revoke(r.SignIn("sam"), api.RevocationRequest{Person: "c.new@example.org"})
	rig.WantSignedOut(carlos)
	rig.Equal(t, r.Working(session), []bool{false})
}

func TestSelfServiceNamesOnlySessionsThatAWSIssued(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	r.Person("noor").Attributes = map[string][]string{"SourceIdentity": {"deploy-bot"}}
	noor := r.SignIn("noor")
	rig.Equal(t, r.Revoke(noor, api.RevocationRequest{Person: noor.Login}).LoginsEnded, 1)
	rig.Lacks(t, r.AWS.SCP(demo.SCP), "deploy-bot")
}

func TestSomeoneCanBeSuspendedBeforeTheirFirstSignIn(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	sam := r.SignIn("sam")
	sam.API("revocations", suspendAlice).Problem(http.StatusNotFound, problem.NotFound, "name their provider")

	found := sam.Get("/access?q=Alice@example.com").Want(http.StatusOK, "Suspend at corp")
	question := sam.Get(found.Attr("a", "class", "button danger", "href"))
	done := question.Want(http.StatusOK, "Suspend Alice@example.com at corp?", "check its spelling").Submit(url.Values{"reason": {"r"}})
	r.Browser("alice").Get("/login?idp=corp").Want(http.StatusForbidden, "suspended")
	again := r.Revoke(sam, api.RevocationRequest{Person: ofAlice.Person, IdentityProvider: "corp", Suspend: true})
	rig.Equal(t, "/revocations/"+again.ID, done.URL.Path)

	done.Submit(nil).Want(http.StatusOK, "lifted")
	r.SignIn("alice")
	rig.Lacks(t, r.SignIn("audrey").Get("/access?q=nobody").Body, "Suspend at")
}

func TestASuspensionRefusesALoginThatItDidNotEnd(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	alice := r.SignIn("alice")
	terminal := r.Terminal(r.TerminalLogin(alice))
	r.Exec(`CREATE TABLE kept AS SELECT * FROM logins`)
	r.Revoke(r.SignIn("sam"), suspendAlice)
	r.Exec(`INSERT INTO logins SELECT * FROM kept`)
	for _, b := range []*rig.Browser{alice, terminal} {
		b.Get("/api/v1/roles").Problem(http.StatusUnauthorized, problem.Unauthenticated, "suspended")
	}
}

func TestASuspensionThatComesMidRequestRefusesTheSession(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	alice := r.SignIn("alice")
	made := r.Revoke(r.SignIn("sam"), api.RevocationRequest{Person: "x", IdentityProvider: "corp", Suspend: true})
	id := rig.JSON[api.Me](alice.Get("/api/v1/me")).ID
	duringSTS(r, func() { r.Exec(`INSERT INTO suspensions VALUES ('` + id + `', '` + made.ID + `')`) })
	alice.API("credentials", rig.ReadOnly).Problem(http.StatusUnauthorized, problem.Unauthenticated, "suspended")
}

func TestATakenBackApprovalIsInTheRequestsTrail(t *testing.T) {
	rig.OnBothDatabases(t, func(t *testing.T, r *rig.Rig) {
		offer, _ := r.Config.Offer("prod-admin")
		offer.Requests.Approvals = new(2)
		alice, hana := r.SignIn("alice"), r.SignIn("hana")
		waiting := rig.Window(alice, hana)
		hana.API("logout", "").Want(http.StatusOK)
		made := r.Revoke(r.SignIn("sam"), api.RevocationRequest{Person: hana.Login})

		event := alice.Events(waiting.ID)[0]
		rig.Equal(t, string(event.Action), "request_unapprove")
		rig.Equal(t, event.Revocation, made.ID)
		rig.Contains(t, event.Detail, hana.Login)
	})
}

func TestWhoeverIsGivenANameCannotStopWhatItsFormerHolderClaimed(t *testing.T) {
	t.Parallel()
	r := rig.New(t, namedByEmail)
	request := rig.GrantRequest("fix-staging", "sso")
	request.Recipient = ofAlice.Person
	hana := r.SignIn("hana")
	grant := rig.JSON[api.Grant](hana.API("grants", request))
	hers := rig.JSON[api.Session](r.SignIn("alice").API("claims", rig.ClaimOf(grant)))
	signInAs(r, "alice", "a.new@example.com")
	r.Revoke(signInAs(r, "max", ofAlice.Person), ofAlice)
	rig.Equal(t, r.Working(hers), []bool{true})
}

func TestAChangeOfNameTakesInNoGrantToAnotherName(t *testing.T) {
	t.Parallel()
	r := rig.New(t, namedByEmail)
	r.SignIn("alice")
	grant := r.Issue(r.SignIn("hana"), "fix-staging", "code")
	r.Exec(`UPDATE grants SET recipient = ''`) // as an older release left it, so that every census reads it
	signInAs(r, "alice", "a.new@example.com")
	r.Revoke(r.SignIn("sam"), ofAlice)
	claim(r, grant)
}

func TestRevokingARecipientSparesTheOperatorsOwnSessions(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	hana := r.SignIn("hana")
	claimed := claim(r, r.Issue(hana, "read-logs", "code"))
	others := claim(r, grantTo(hana, "read-logs", "vendor"))
	r.Clock.Advance(time.Minute)
	later := claim(r, grantTo(hana, "read-logs", "vendor"))
	made := r.Revoke(r.SignIn("sam"), api.RevocationRequest{Person: "noor@example.com"})
	rig.Equal(t, made.Sessions[0].AccessKeyID, claimed.AccessKeyID)
	rig.Equal(t, made.AlsoHits[0].AccessKeyID, others.AccessKeyID)
	rig.Equal(t, r.Working(claimed, later), []bool{false, true})
	rig.Lacks(t, strings.Join(made.Notes, " "), "the same name")
}

func TestRecordsWithNoSubjectAreJoinedOnlyByNameAndAliasAtAProviderThatHasLeft(t *testing.T) {
	t.Parallel()
	const noKey = `''`
	for what, c := range map[string]struct {
		provider, alias, ownKey, otherKey string
		isJoined                          bool
	}{
		"renamed":                  {provider: "gone", alias: "alias", ownKey: noKey, otherKey: noKey, isJoined: true},
		"still in the config":      {provider: "partners", alias: "alias", ownKey: noKey, otherKey: noKey},
		"another alias":            {provider: "gone", alias: "'other'", ownKey: noKey, otherKey: noKey},
		"its subject is another":   {provider: "gone", alias: "alias", ownKey: noKey, otherKey: "'other'"},
		"her sign-in passed it by": {provider: "gone", alias: "alias", ownKey: "subject_key", otherKey: noKey},
	} {
		r := rig.New(t)
		r.SignIn("alice")
		r.Exec(fmt.Sprintf(`INSERT INTO people SELECT 'other', '%s', name, %s, '', '', expires, '', %s FROM people;
			UPDATE people SET subject_key = %s WHERE id <> 'other'`, c.provider, c.alias, c.otherKey, c.ownKey))
		made := r.Revoke(r.SignIn("sam"), api.RevocationRequest{Person: ofAlice.Person, IdentityProvider: "corp"})
		if strings.Contains(strings.Join(made.Notes, " "), "also signed in") != c.isJoined {
			t.Errorf("%s: %v", what, made.Notes)
		}
	}
}

func TestASuspensionAtTheWrongProviderSaysWhereTheNameIs(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	r.SignIn("carlos")
	made := r.Revoke(r.SignIn("sam"), api.RevocationRequest{Person: "carlos@example.org", IdentityProvider: "corp", Suspend: true})
	rig.Contains(t, strings.Join(made.Notes, " "), "has signed in at partners")
}
