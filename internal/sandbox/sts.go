package sandbox

import (
	"io"
	"net/http"
	"net/url"
)

// STS answers the five operations that rolefob and its users call. It also answers IAM's
// ListAccountAliases, which stands for anything that a role is allowed to do.
func (a *AWS) STS(w http.ResponseWriter, r *http.Request) {
	body, _ := io.ReadAll(io.LimitReader(r.Body, 1<<20))
	form, _ := url.ParseQuery(string(body))
	operate := a.operate
	if form.Get("Action") == "ListAccountAliases" {
		operate = a.listAccountAliases
	}
	out, refused := operate(r, body, form)
	if refused != nil {
		WriteError(w, refused.status, refused.code, refused.message)
		return
	}
	writeResult(w, form.Get("Action"), out, a.now())
}

func (a *AWS) operate(r *http.Request, body []byte, form url.Values) (*result, *refusal) {
	action := form.Get("Action")
	_, known := requiredParams[action]
	if !known || form.Get("Version") != "2011-06-15" {
		return nil, badRequest("InvalidAction", "The stand-in has no such operation.")
	}
	in, refused := readParams(form)
	if refused != nil {
		return nil, refused
	}
	in.network = networkKeys(r)

	a.mu.Lock()
	defer a.mu.Unlock()

	// These two carry their own proof, and are not signed.
	switch action {
	case "AssumeRoleWithSAML":
		return a.assumeRoleWithSAML(in)
	case "AssumeRoleWithWebIdentity":
		return a.assumeRoleWithWebIdentity(in)
	}

	caller, refused := a.authenticate(r, body, "sts")
	if refused != nil {
		return nil, refused
	}
	if action == "GetCallerIdentity" { // which no Deny stops
		return getCallerIdentity(caller), nil
	}
	if why := a.denial(caller, "sts:"+action); why != "" {
		return nil, denied(why)
	}
	if action == "AssumeRole" {
		return a.assumeRole(caller, in)
	}
	return a.getFederationToken(caller, in)
}

func (a *AWS) listAccountAliases(r *http.Request, body []byte, _ url.Values) (*result, *refusal) {
	a.mu.Lock()
	defer a.mu.Unlock()
	caller, refused := a.authenticate(r, body, "iam")
	if refused != nil {
		return nil, refused
	}
	if why := a.denial(caller, "iam:ListAccountAliases"); why != "" {
		return nil, denied(why)
	}
	return &result{AccountAliases: &resultList{Members: []string{"demo"}}}, nil
}

func getCallerIdentity(caller *Session) *result {
	_, account := partitionAndAccount(caller.ARN)
	return &result{Account: account, Arn: caller.ARN, UserID: caller.UserID}
}

func (a *AWS) getFederationToken(caller *Session, in params) (*result, *refusal) {
	if caller.SessionToken != "" {
		return nil, denied("Cannot call GetFederationToken with session credentials")
	}
	partition, account := partitionAndAccount(caller.ARN)
	name := in.Get("Name")
	s := &Session{
		ARN:    "arn:" + partition + ":sts::" + account + ":federated-user/" + name,
		UserID: account + ":" + name,
		Tags:   in.tags,
	}
	return a.issue(in, s, in.duration)
}
