package templates

import (
	"fmt"
	"net/url"
	"path"
	"slices"
	"strings"
	"time"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/credfmt"
	"github.com/rolefob/rolefob/internal/iam"
)

const maxHistories = 5

// history is where CloudTrail has what was done under one session name. A console has other
// access keys than its session, so a key would miss it.
type history struct {
	account   Account
	partition iam.Partition
	region    string
	name      string
	since     time.Time
}

// historyOf takes the ARN of a session or of its role.
func (s Sight) historyOf(arn, accountName, sessionName string, since time.Time) []history {
	fields := strings.Split(arn, ":")
	if len(fields) < 6 {
		return nil
	}
	partition, _ := iam.FindPartition(fields[1])
	return []history{{
		account:   s.Account(fields[4], accountName),
		partition: partition,
		region:    s.Region(iam.ARN{Partition: partition, Account: fields[4]}),
		name:      sessionName,
		since:     since.UTC().Add(-time.Minute).Truncate(time.Minute),
	}}
}

func (s Sight) historyOfGrant(g api.Grant) []history {
	if g.ClaimedAt.IsZero() {
		return nil
	}
	return s.historyOf(g.ARN, g.AccountName, path.Base(g.ARN), g.Created)
}

func (s Sight) historyOfWindow(r api.Request) []history {
	if r.End.IsZero() || s.Now.Before(r.Start) {
		return nil
	}
	return s.historyOf(r.Role, r.AccountName, iam.NameWithID(r.Requester, r.ID), r.Start)
}

// historiesOf has one for each account and name, from its first session. It stops one past those shown.
func (s Sight) historiesOf(sessions []api.LiveSession) []history {
	var all []history
	for _, session := range sessions {
		for _, h := range s.historyOf(session.ARN, session.AccountName, path.Base(session.ARN), session.Issued) {
			isSame := func(other history) bool { return other.account == h.account && other.name == h.name }
			place := slices.IndexFunc(all, isSame)
			if place >= 0 && h.since.Before(all[place].since) {
				all[place] = h
			}
			if place < 0 && len(all) <= maxHistories {
				all = append(all, h)
			}
		}
	}
	return all
}

func (h history) link() string {
	events := url.Values{"Username": {h.name}}
	return "https://" + h.partition.ConsoleHost + "/cloudtrail/home?region=" + h.region + "#/events?" + events.Encode()
}

func (h history) command() string {
	attribute := "AttributeKey=Username,AttributeValue=" + h.name
	if strings.ContainsAny(h.name, ",=") { // which the short form cannot hold
		attribute = fmt.Sprintf(`[{"AttributeKey":"Username","AttributeValue":%q}]`, h.name)
	}
	return fmt.Sprintf("aws cloudtrail lookup-events --region %s --start-time %s --lookup-attributes %s",
		h.region, h.since.Format(time.RFC3339), credfmt.QuotePOSIX(attribute))
}
