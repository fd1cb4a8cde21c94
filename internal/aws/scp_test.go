package aws_test

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/aws/aws-sdk-go-v2/credentials"
	"github.com/aws/aws-sdk-go-v2/service/sts"

	"github.com/rolefob/rolefob/internal/aws"
	"github.com/rolefob/rolefob/internal/demo"
	"github.com/rolefob/rolefob/internal/iam"
	"github.com/rolefob/rolefob/internal/problem"
	"github.com/rolefob/rolefob/internal/sandbox"
	"github.com/rolefob/rolefob/internal/test/rig"
)

func stopping(name string) string {
	return iam.PolicyOf("A", []iam.Stop{{Key: iam.BySourceIdentity, Value: name}})
}

func TestThePolicyIsReadAndReplaced(t *testing.T) {
	t.Parallel()
	r := rig.NewWorld(t)
	r.Config.AWS.OrganizationsEndpoint += "/"
	scp := aws.NewSCP(r.Config, r.ServerIdentity())
	r.AWS.PutSCP(demo.SCP, strings.ReplaceAll(iam.EmptyStopPolicy(), ",", ",\r\n  "))
	read, err := scp.Read(t.Context())
	rig.Must(t, err)
	rig.Equal(t, read, iam.EmptyStopPolicy())

	room := iam.MaxSCPChars - len(stopping("a")) + 1
	full := stopping(strings.Repeat("a", room))
	rig.Must(t, scp.Replace(t.Context(), read, full))

	tooLarge := problem.From(scp.Replace(t.Context(), read, stopping(strings.Repeat("a", room+1))))
	rig.Contains(t, tooLarge.Hint, "too large")
	rig.Contains(t, problem.From(scp.Replace(t.Context(), read, "{}")).Detail, "MalformedPolicyDocumentException")
	rig.Equal(t, problem.From(scp.Replace(t.Context(), rig.AllowAll, read)).Code, problem.Forbidden)
	rig.Equal(t, r.AWS.SCP(demo.SCP), full)

	wrongKeys := credentials.NewStaticCredentialsProvider(r.ServerKeys.AccessKeyID, "wrong", "")
	_, err = aws.NewSCP(r.Config, wrongKeys).Read(t.Context())
	rig.Contains(t, problem.From(err).Hint, "credentials and its clock")
}

func TestAnErrorOfOrganizationsPassesOrNeedsAPerson(t *testing.T) {
	t.Parallel()
	r := rig.NewWorld(t)
	scp := aws.NewSCP(r.Config, r.ServerIdentity())
	refuse := func(status int, code string) rig.Hook {
		return func(w http.ResponseWriter, _ rig.Call) bool {
			sandbox.WriteOrganizationsError(w, status, code, "No.")
			return true
		}
	}
	const passes, needsAPerson = problem.AWSUnavailable, problem.AWSRefused
	for _, c := range []struct {
		reply rig.Hook
		want  problem.Code
		hint  string
	}{
		{refuse(400, "TooManyRequestsException"), passes, "keeps trying"},
		{refuse(400, "ThrottlingException"), passes, "keeps trying"},
		{refuse(400, "ConcurrentModificationException"), passes, "keeps trying"},
		{refuse(400, "PolicyChangesInProgressException"), passes, "keeps trying"},
		{refuse(400, "ServiceException"), passes, "keeps trying"},
		{refuse(500, "InternalFailure"), passes, "keeps trying"},
		{refuse(503, "ServiceUnavailable"), passes, "keeps trying"},
		{replyWith(502, "<html>Bad gateway</html>"), passes, "keeps trying"},
		{replyWith(404, ""), passes, "keeps trying"},
		{refuse(400, "AccessDeniedException"), needsAPerson, "management account"},
		{refuse(400, "AWSOrganizationsNotInUseException"), needsAPerson, "management account"},
		{refuse(400, "PolicyNotFoundException"), needsAPerson, "setup --stops"},
		{refuse(400, "UnrecognizedClientException"), needsAPerson, "credentials"},
		{refuse(400, "InvalidInputException"), needsAPerson, "rolefobd check"},
	} {
		r.Hook("organizations", c.reply)
		_, readErr := scp.Read(t.Context())
		for _, err := range []error{readErr, scp.Replace(t.Context(), iam.EmptyStopPolicy(), stopping("a"))} {
			if p := problem.From(err); p.Code != c.want || !strings.Contains(p.Hint, c.hint) {
				t.Errorf("%v: got %s, %q; want %s, %q", p.Cause, p.Code, p.Hint, c.want, c.hint)
			}
		}
	}
}

func TestTheSandboxsSTSObeysThePolicy(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	issued := r.SignIn("alice").Credentials(rig.ReadOnly)
	const alice = "alice@example.com"
	role := demo.RoleARN(demo.Prod, "ReadOnly")
	for stop, isStopped := range map[iam.Stop]bool{
		{Key: iam.BySourceIdentity, Value: alice}:                                              true,
		{Key: iam.BySourceIdentity, Value: "max@example.com"}:                                  false,
		{Key: iam.BySourceIdentity, Value: alice, Before: r.Clock.Now()}:                       false,
		{Key: iam.BySourceIdentity, Value: alice, Before: r.Clock.Now().Add(time.Millisecond)}: true,
		{Key: iam.ByName, Value: alice, Role: role}:                                            true,
		{Key: iam.ByName, Value: alice, Role: role + "2"}:                                      false,
	} {
		r.AWS.PutSCP(demo.SCP, iam.PolicyOf("A", []iam.Stop{stop}))
		rig.Equal(t, r.Working(issued), []bool{!isStopped})

		_, err := r.STS(issued).GetCallerIdentity(t.Context(), &sts.GetCallerIdentityInput{})
		rig.Must(t, err) // as at AWS, where no Deny stops it
	}
}
