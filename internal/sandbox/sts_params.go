package sandbox

import (
	"fmt"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"
)

// requiredParams names each operation's mandatory parameters.
var requiredParams = map[string][]string{
	"AssumeRoleWithSAML":        {"RoleArn", "PrincipalArn", "SAMLAssertion"},
	"AssumeRoleWithWebIdentity": {"RoleArn", "WebIdentityToken"},
	"AssumeRole":                {"RoleArn", "RoleSessionName"},
	"GetFederationToken":        {"Name"},
	"GetCallerIdentity":         {},
}

// limit bounds a parameter's length, in characters, and what it may hold.
type limit struct {
	least   int
	most    int
	pattern *regexp.Regexp
}

var (
	namePattern = regexp.MustCompile(`^[\w+=,.@-]*$`)
	tagPattern  = regexp.MustCompile(`^[\p{L}\p{Z}\p{N}_.:/=+\-@]*$`)
	memberIndex = regexp.MustCompile(`\.member\.\d+`)

	arnLimit         = limit{least: 20, most: 2048}
	sessionNameLimit = limit{least: 2, most: 64, pattern: namePattern}
	tagKeyLimit      = limit{least: 1, most: 128, pattern: tagPattern}
)

// limits are by a parameter's name, without any .member.N in it.
var limits = map[string]limit{
	"RoleArn":           arnLimit,
	"PrincipalArn":      arnLimit,
	"PolicyArns.arn":    arnLimit,
	"SAMLAssertion":     {least: 4, most: 100000},
	"WebIdentityToken":  {least: 4, most: 20000},
	"RoleSessionName":   sessionNameLimit,
	"SourceIdentity":    sessionNameLimit,
	"Name":              {least: 2, most: 32, pattern: namePattern},
	"Policy":            {least: 1, most: 2048, pattern: regexp.MustCompile(`^[\t\n\r\x20-\x{FF}]+$`)},
	"Tags.Key":          tagKeyLimit,
	"Tags.Value":        {least: 0, most: 256, pattern: tagPattern},
	"TransitiveTagKeys": tagKeyLimit,
	"ExternalId":        {least: 2, most: 1224, pattern: regexp.MustCompile(`^[\w+=,.@:/-]*$`)},
	"SerialNumber":      {least: 9, most: 256, pattern: regexp.MustCompile(`^[\w+=/:,.@-]*$`)},
	"TokenCode":         {least: 6, most: 6, pattern: regexp.MustCompile(`^\d*$`)},

	"ProvidedContexts.ProviderArn":      arnLimit,
	"ProvidedContexts.ContextAssertion": {least: 4, most: 2048},
}

// brokenBy returns how a value breaks the limit, or "".
func (l limit) brokenBy(value string) string {
	length := utf8.RuneCountInString(value)
	switch {
	case length < l.least:
		return fmt.Sprintf("have length greater than or equal to %d", l.least)
	case length > l.most:
		return fmt.Sprintf("have length less than or equal to %d", l.most)
	case l.pattern != nil && !l.pattern.MatchString(value):
		return "satisfy regular expression pattern: " + strings.Trim(l.pattern.String(), "^$")
	}
	return ""
}

// params are a request's parameters, with its lists and its duration read out.
type params struct {
	// network has the condition keys that say where the request came from.
	network map[string]string
	url.Values
	duration         time.Duration
	policyARNs       []string
	tags             map[string]string
	tagKeys          []string
	transitiveKeys   []string
	contextProviders []string
}

// readParams checks the limits, which AWS does before it reads any token.
func readParams(form url.Values) (params, *refusal) {
	in := params{
		Values:           form,
		policyARNs:       members(form, "PolicyArns", ".arn"),
		tags:             map[string]string{},
		tagKeys:          members(form, "Tags", ".Key"),
		transitiveKeys:   members(form, "TransitiveTagKeys", ""),
		contextProviders: members(form, "ProvidedContexts", ".ProviderArn"),
	}
	for i, key := range in.tagKeys {
		in.tags[key] = form.Get(fmt.Sprintf("Tags.member.%d.Value", i+1))
	}

	if refused := in.checkValues(); refused != nil {
		return params{}, refused
	}
	if refused := in.checkTotals(); refused != nil {
		return params{}, refused
	}
	duration, refused := readDuration(form)
	if refused != nil {
		return params{}, refused
	}
	in.duration = duration
	if refused := in.checkTagKeys(); refused != nil {
		return params{}, refused
	}
	return in, nil
}

// members returns one field of each member of a list.
func members(form url.Values, list, field string) []string {
	var values []string
	for i := 1; ; i++ {
		key := fmt.Sprintf("%s.member.%d%s", list, i, field)
		if !form.Has(key) {
			return values
		}
		values = append(values, form.Get(key))
	}
}

// checkValues wants each required parameter, and every one within its limit.
func (in params) checkValues() *refusal {
	for _, name := range requiredParams[in.Get("Action")] {
		if !in.Has(name) {
			return brokenConstraint(name, "not be null")
		}
	}
	for name := range in.Values {
		l, ok := limits[memberIndex.ReplaceAllString(name, "")]
		if !ok {
			continue
		}
		if rule := l.brokenBy(in.Get(name)); rule != "" {
			return brokenConstraint(name, rule)
		}
	}
	return nil
}

// checkTotals bounds the length of each list, and of all the policies together.
func (in params) checkTotals() *refusal {
	policyLength := utf8.RuneCountInString(in.Get("Policy") + strings.Join(in.policyARNs, ""))
	totals := []struct {
		name   string
		length int
		most   int
	}{
		{name: "PolicyArns", length: len(in.policyARNs), most: 10},
		{name: "Tags", length: len(in.tagKeys), most: 50},
		{name: "TransitiveTagKeys", length: len(in.transitiveKeys), most: 50},
		{name: "ProvidedContexts", length: len(in.contextProviders), most: 5},
		{name: "Policy", length: policyLength, most: 2048},
	}
	for _, total := range totals {
		if total.length > total.most {
			return brokenConstraint(total.name, fmt.Sprintf("have length less than or equal to %d", total.most))
		}
	}
	return nil
}

func readDuration(form url.Values) (time.Duration, *refusal) {
	seconds := 3600
	most := 43200
	if form.Get("Action") == "GetFederationToken" {
		seconds = 43200
		most = 129600
	}
	if form.Has("DurationSeconds") {
		seconds, _ = strconv.Atoi(form.Get("DurationSeconds")) // what is no number is too small
	}

	if seconds < 900 {
		return 0, brokenConstraint("DurationSeconds", "have value greater than or equal to 900")
	}
	if seconds > most {
		return 0, brokenConstraint("DurationSeconds", fmt.Sprintf("have value less than or equal to %d", most))
	}
	return time.Duration(seconds) * time.Second, nil
}

// checkTagKeys wants each key once, and each transitive key among them.
func (in params) checkTagKeys() *refusal {
	for i, key := range in.tagKeys {
		if hasTagKey(in.tagKeys[:i], key) {
			return badRequest("InvalidParameterValue",
				"Duplicate tag keys found. Please note that Tag keys are case insensitive.")
		}
	}
	for _, key := range in.transitiveKeys {
		if !hasTagKey(in.tagKeys, key) {
			return badRequest("InvalidParameterValue",
				"The specified transitive tag key must be included in the requested tags.")
		}
	}
	return nil
}

// hasTagKey ignores case, as AWS does.
func hasTagKey(keys []string, key string) bool {
	return slices.ContainsFunc(keys, func(k string) bool { return strings.EqualFold(k, key) })
}

func brokenConstraint(name, rule string) *refusal {
	name = strings.ToLower(name[:1]) + name[1:]
	return badRequest("ValidationError", fmt.Sprintf(
		"1 validation error detected: Value at '%s' failed to satisfy constraint: Member must %s", name, rule))
}
