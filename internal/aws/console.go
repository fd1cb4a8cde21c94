package aws

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"regexp"
	"strings"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/iam"
	"github.com/rolefob/rolefob/internal/problem"
)

const maxDestination = 4096

// multiSessionPrefix starts a link that was copied from a console with several sessions.
// It names one of those, and so not the one about to be opened.
var multiSessionPrefix = regexp.MustCompile(`^(?i:https://\d{12}-[a-z0-9]{8}\.)`)

var serviceName = regexp.MustCompile(`^[A-Za-z][A-Za-z0-9-]{1,39}$`)

// consoleNames are the console's names for services that the AWS CLI calls otherwise.
var consoleNames = map[string]string{
	"logs":          "cloudwatch",
	"ssm":           "systems-manager",
	"stepfunctions": "states",
}

// ConsolePartition returns the partition on whose console a whole URL is.
func ConsolePartition(link string) (iam.Partition, bool) {
	u, err := url.Parse(link)
	if err != nil || !isPlainLink(link) {
		return iam.Partition{}, false
	}
	partition := iam.PartitionOfConsole(u.Host)
	return partition, partition.ID != "" && isOnConsole(u, partition)
}

// Landing says where a console link leads, and how.
type Landing struct {
	Partition iam.Partition
	// URL is a page of the partition's console.
	URL string
	// LogoutFirst signs the browser out of the console on the way.
	LogoutFirst bool
}

// Destination returns the console page to land on, for a link that is empty, a
// service's name, a path, or a URL on the partition's console. Unless it names a region, it
// gets the chosen one. Failing that, all but a whole URL get the default one.
func Destination(p iam.Partition, link, chosenRegion, defaultRegion string) (string, error) {
	link = multiSessionPrefix.ReplaceAllString(strings.TrimSpace(link), "https://")
	if link == "" {
		link = "/console/home"
	}
	if serviceName.MatchString(link) {
		name := strings.ToLower(link)
		link = "/" + cmp.Or(consoleNames[name], name) + "/home"
	}
	region := chosenRegion
	if strings.HasPrefix(link, "/") && !strings.HasPrefix(link, "//") {
		link = "https://" + p.ConsoleHost + link
		region = cmp.Or(chosenRegion, defaultRegion)
	}

	u, err := url.Parse(link)
	if err != nil || !isOnConsole(u, p) || !isPlainLink(link) {
		const rule = "must be a path, a service such as s3, or an https URL on %s, of at most %d characters"
		return "", problem.Invalid("destination", fmt.Sprintf(rule, p.ConsoleHost, maxDestination),
			"Copy the address from the console of the role's partition.")
	}
	if region == "" || u.Query().Has("region") {
		return link, nil
	}
	u.RawQuery = strings.TrimPrefix(u.RawQuery+"&region="+region, "&")
	return u.String(), nil
}

func isOnConsole(u *url.URL, p iam.Partition) bool {
	return u.Scheme == "https" && u.User == nil && p.HasConsoleHost(u.Host)
}

// isPlainLink reports whether a browser will read the link as we do.
func isPlainLink(link string) bool {
	odd := func(r rune) bool { return r < ' ' || r == '\\' }
	return len(link) <= maxDestination && !strings.ContainsFunc(link, odd)
}

// ConsoleLink returns a link that signs a browser in as the session. The link is a
// bearer secret for 15 minutes.
func (c *Client) ConsoleLink(ctx context.Context, session api.Session, to Landing) (string, error) {
	endpoint := cmp.Or(c.cfg.AWS.SigninEndpoint, "https://"+to.Partition.SigninHost+"/federation")
	token, err := c.signinToken(ctx, endpoint, session)
	if p, ok := certificateFault("AWS's sign-in service", err); ok {
		return "", p
	}
	if err != nil {
		return "", problem.New(problem.AWSUnavailable,
			"AWS issued the session, but its console sign-in service gave no link for it.",
			"Try again. The server must be able to reach "+endpoint+".").Because(err)
	}
	signIn := "?" + url.Values{
		"Action":      {"login"},
		"Issuer":      {c.cfg.URL},
		"Destination": {to.URL},
		"SigninToken": {token},
	}.Encode()

	logoutFirst := to.LogoutFirst || c.cfg.AWS.LogoutFirst
	afterLogout := c.endpointAfterLogout(to.Partition)
	if !logoutFirst || afterLogout == "" {
		return endpoint + signIn, nil
	}
	signOut := url.Values{"Action": {"logout"}, "redirect_uri": {afterLogout + signIn}}
	return strings.TrimSuffix(endpoint, "/federation") + "/oauth?" + signOut.Encode(), nil
}

// endpointAfterLogout is the sign-in endpoint that AWS's log-out page may redirect
// to. It is empty where none is known.
func (c *Client) endpointAfterLogout(p iam.Partition) string {
	if c.cfg.AWS.SigninEndpoint != "" || p.LogoutHost == "" {
		return c.cfg.AWS.SigninEndpoint
	}
	return "https://" + p.LogoutHost + "/federation"
}

// signinToken sends no SessionDuration, the one form that suits every kind of
// credential. It posts, so that no URL, and so no error, holds the secret.
func (c *Client) signinToken(ctx context.Context, endpoint string, session api.Session) (string, error) {
	keys, err := json.Marshal(struct {
		ID    string `json:"sessionId"`
		Key   string `json:"sessionKey"`
		Token string `json:"sessionToken"`
	}{ID: session.AccessKeyID, Key: session.SecretAccessKey, Token: session.SessionToken})
	if err != nil {
		return "", err
	}
	form := url.Values{"Action": {"getSigninToken"}, "Session": {string(keys)}}
	req, err := http.NewRequestWithContext(ctx, http.MethodPost, endpoint, strings.NewReader(form.Encode()))
	if err != nil {
		return "", err
	}
	req.Header.Set("Content-Type", "application/x-www-form-urlencoded")

	resp, err := c.http.Do(req)
	if err != nil {
		return "", err
	}
	defer resp.Body.Close()

	var reply struct{ SigninToken string }
	err = json.NewDecoder(io.LimitReader(resp.Body, 64<<10)).Decode(&reply)
	if resp.StatusCode != http.StatusOK || err != nil || reply.SigninToken == "" {
		return "", fmt.Errorf("%s answered %s, with no SigninToken", endpoint, resp.Status)
	}
	return reply.SigninToken, nil
}
