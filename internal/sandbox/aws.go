package sandbox

import (
	"cmp"
	"crypto/rand"
	"crypto/x509"
	"fmt"
	"path"
	"strings"
	"sync"
	"time"

	"github.com/go-jose/go-jose/v4"
)

// AWS is a stand-in for IAM, STS, Organizations and console sign-in.
type AWS struct {
	now func() time.Time

	mu       sync.Mutex
	roles    map[string]role
	saml     map[string]samlProvider
	oidc     map[string]oidcProvider
	sessions map[string]*Session
	links    map[string]*signinToken
	consoles map[string]*console
	devices  map[string]*mfaDevice

	orgPolicies map[string]orgPolicy
	// orgRights are the operations of Organizations that each user may call.
	orgRights map[string][]string
}

type role struct {
	trust      policy
	maxSession time.Duration
}

type samlProvider struct {
	issuer       string
	certificates []*x509.Certificate
	encryption   SAMLEncryption
}

type oidcProvider struct {
	arn      string
	clientID string
	keys     func() jose.JSONWebKeySet
}

// Session is a set of keys that the stand-in knows: a user's, or ones it issued.
type Session struct {
	AccessKeyID     string
	SecretAccessKey string
	SessionToken    string
	ARN             string
	UserID          string
	// Role is empty for a user or a federated user.
	Role string
	// Chained means that another role's session assumed it.
	Chained        bool
	Issued         time.Time
	Expiration     time.Time
	SourceIdentity string
	Tags           map[string]string
	TransitiveKeys []string
	Policy         string
	PolicyARNs     []string
}

// NewAWS returns an AWS with nothing in it.
func NewAWS(now func() time.Time) *AWS {
	return &AWS{
		now:      now,
		roles:    map[string]role{},
		saml:     map[string]samlProvider{},
		oidc:     map[string]oidcProvider{},
		sessions: map[string]*Session{},
		links:    map[string]*signinToken{},
		consoles: map[string]*console{},
		devices:  map[string]*mfaDevice{},

		orgPolicies: map[string]orgPolicy{},
		orgRights:   map[string][]string{},
	}
}

// PutRole creates or replaces a role. It panics on a malformed trust policy.
func (a *AWS) PutRole(arn, trustPolicy string, maxSession time.Duration) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.roles[arn] = role{trust: must(parsePolicy(trustPolicy)), maxSession: maxSession}
}

// PutSAMLProvider creates or replaces an IAM SAML provider.
func (a *AWS) PutSAMLProvider(arn, issuer string, certificates ...*x509.Certificate) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.saml[arn] = samlProvider{issuer: issuer, certificates: certificates}
}

// PutOIDCProvider creates an IAM OIDC provider, and returns its ARN. keys stands
// for AWS fetching the issuer's keys.
func (a *AWS) PutOIDCProvider(account, issuer, clientID string, keys func() jose.JSONWebKeySet) string {
	a.mu.Lock()
	defer a.mu.Unlock()
	arn := "arn:aws:iam::" + account + ":oidc-provider/" + withoutScheme(issuer)
	a.oidc[account+" "+issuer] = oidcProvider{arn: arn, clientID: clientID, keys: keys}
	return arn
}

func withoutScheme(url string) string { return url[strings.Index(url, "//")+2:] }

// AddUser creates an IAM user with long-term keys.
func (a *AWS) AddUser(arn string) Session {
	a.mu.Lock()
	defer a.mu.Unlock()
	s := &Session{
		AccessKeyID:     "AKIA" + rand.Text()[:16],
		SecretAccessKey: rand.Text(),
		ARN:             arn,
		UserID:          uniqueID("AIDA", arn),
	}
	a.sessions[s.AccessKeyID] = s
	return *s
}

// Session returns what is known of an access key.
func (a *AWS) Session(accessKeyID string) (Session, bool) {
	a.mu.Lock()
	defer a.mu.Unlock()
	s, ok := a.sessions[accessKeyID]
	if !ok {
		return Session{}, false
	}
	return *s, true
}

// DeniedBy reports whether a Deny in the policy would stop the session.
func (s Session) DeniedBy(policyText string) bool {
	return must(parsePolicy(policyText)).hasMatching("Deny", s.query("s3:GetObject", "arn:aws:s3:::any", s.Issued))
}

// query is a request of the session's.
func (s Session) query(action, resource string, now time.Time) query {
	q := query{
		action:   action,
		resource: resource,
		context: map[string]string{
			"aws:userid":       s.UserID,
			"aws:principalarn": cmp.Or(s.Role, s.ARN),
			"aws:currenttime":  now.UTC().Format(time.RFC3339),
		},
	}
	if s.SessionToken != "" {
		q.context["aws:tokenissuetime"] = s.Issued.UTC().Format(time.RFC3339)
	}
	if s.SourceIdentity != "" {
		q.context["aws:sourceidentity"] = s.SourceIdentity
	}
	return q
}

// denial says why the session is denied everything, or nothing if it is not. action
// is what it tried.
func (a *AWS) denial(s *Session, action string) string {
	const format = "User: %s is not authorized to perform: %s with an explicit deny in a %s"
	if a.isDeniedBy(scpType, s.query(action, "*", a.now())) {
		return fmt.Sprintf(format, s.ARN, action, "service control policy")
	}
	anything := s.query("*", "*", a.now())
	if s.Policy == "" || !must(parsePolicy(s.Policy)).deniesAll(anything) {
		return ""
	}
	return fmt.Sprintf(format, s.ARN, action, "session policy")
}

// assume makes it a session of the role, under the given session name.
func (s *Session) assume(roleARN, name string) {
	partition, account := partitionAndAccount(roleARN)
	s.Role = roleARN
	s.UserID = uniqueID("AROA", roleARN) + ":" + name
	s.ARN = fmt.Sprintf("arn:%s:sts::%s:assumed-role/%s/%s", partition, account, path.Base(roleARN), name)
}

func uniqueID(prefix, arn string) string { return prefix + strings.ToUpper(digest(arn)[:17]) }

// partitionAndAccount returns those fields of an ARN, or nothing for other text.
func partitionAndAccount(arn string) (partition, account string) {
	fields := strings.SplitN(arn, ":", 6)
	if len(fields) != 6 {
		return "", ""
	}
	return fields[1], fields[4]
}
