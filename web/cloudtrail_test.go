package web_test

import (
	"html"
	"net/http"
	"net/url"
	"path"
	"testing"
	"time"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/test/rig"
)

// wantHistory checks that a page leads to the events under a session's name.
func wantHistory(t *testing.T, page *rig.Page, region string, session api.Session) {
	t.Helper()
	name := path.Base(session.ARN)
	rig.Contains(t, html.UnescapeString(page.Want(http.StatusOK).Body),
		"https://console.aws.amazon.com/cloudtrail/home?region="+region+"#/events?Username="+url.QueryEscape(name)+`"`,
		"aws cloudtrail lookup-events --region "+region, "AttributeKey=Username,AttributeValue="+name)
}

func TestAGrantARequestAndARevocationLeadToCloudTrail(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	alice, hana, sam := r.SignIn("alice"), r.SignIn("hana"), r.SignIn("sam")

	g := r.Issue(hana, "fix-staging", api.ClaimByCode)
	rig.Lacks(t, hana.Get("/helpdesk/"+g.ID).Body, "lookup-events")
	claimed := rig.JSON[api.Session](r.Browser("").API("claims", rig.ClaimOf(g)))
	wantHistory(t, hana.Get("/helpdesk/"+g.ID), "us-east-1", claimed)

	window := rig.Window(alice, hana)
	elevated := alice.Credentials(rig.Elevated)
	wantHistory(t, hana.Get("/requests/"+window.ID), "eu-west-1", elevated)

	own := alice.Credentials(rig.ReadOnly)
	made := r.Revoke(sam, api.RevocationRequest{Person: alice.Login})
	page := sam.Get("/revocations/"+made.ID).Want(http.StatusOK, "EKS and Vault")
	wantHistory(t, page, "eu-west-1", elevated)
	wantHistory(t, page, "eu-west-1", own)

	r.Clock.Advance(2 * time.Hour)
	rig.Lacks(t, sam.Get("/revocations/"+made.ID).Want(http.StatusOK).Body, "EKS and Vault")
}

func TestKeysOutlastADeadlineThatIsNear(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	rig.Window(r.SignIn("alice"), r.SignIn("hana"))
	r.Clock.Advance(58 * time.Minute)
	late := r.SignIn("alice").Credentials(rig.Elevated)
	sam := r.SignIn("sam")
	made := r.Revoke(sam, api.RevocationRequest{AccessKeyID: late.AccessKeyID})
	sam.Get("/revocations/"+made.ID).Want(http.StatusOK, "EKS and Vault", r.At(15*time.Minute))
}
