package access

import (
	"context"
	"encoding/json"
	"errors"
	"strconv"
	"time"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/iam"
	"github.com/rolefob/rolefob/internal/login"
	"github.com/rolefob/rolefob/internal/store"
)

const (
	// caughtUpSetting holds the ID of the last event that need not be read again.
	caughtUpSetting = "access caught up"
	// longestLogin is as far back as a sign-in can matter.
	longestLogin = 31 * 24 * time.Hour
	// catchUpMargin allows for events that are committed out of order.
	catchUpMargin = time.Minute
	// longestReread is how far the setting may lag, and so what a new process reads again.
	longestReread = time.Hour
	catchUpBatch  = 1000
)

// CatchUp learns of people and sessions from the events of the first release, which kept
// no other list. A replica of that release may be running beside this one. While none is,
// CatchUp writes once in longestReread.
func (l *Ledger) CatchUp(ctx context.Context) error {
	start := l.Now()
	setting, err := l.Store.Setting(ctx, caughtUpSetting)
	if err != nil && !errors.Is(err, store.ErrNotFound) {
		return err
	}
	stored, _ := strconv.ParseInt(setting, 10, 64) // none is zero
	after := max(stored, l.caughtUp.Load(), start.Add(-longestLogin).UnixNano())
	hasLearned, err := l.learnAfter(ctx, after)
	if err != nil {
		return err
	}

	reached := start.Add(-catchUpMargin).UnixNano()
	lag := time.Duration(reached - stored) // below zero if a clock has been set back
	if hasLearned || lag < 0 || lag >= longestReread {
		if err := l.storeCaughtUp(ctx, reached); err != nil {
			return err
		}
	}
	l.caughtUp.Store(reached)
	return nil
}

func (l *Ledger) storeCaughtUp(ctx context.Context, eventID int64) error {
	return l.Store.Write(ctx, func(tx *store.Tx) error {
		tx.PutSetting(caughtUpSetting, strconv.FormatInt(eventID, 10))
		return nil
	})
}

// learnLatest learns what a replica of the first release may have handed out a moment ago.
func (l *Ledger) learnLatest(ctx context.Context) error {
	_, err := l.learnAfter(ctx, l.lastEventRead.Load())
	return err
}

// learnAfter writes only if it finds something to learn.
func (l *Ledger) learnAfter(ctx context.Context, after int64) (hasLearned bool, err error) {
	last, err := l.Store.LastEventID(ctx)
	if err != nil {
		return false, err
	}
	for {
		events, err := l.Store.EarlierEvents(ctx, after, catchUpBatch)
		if err != nil {
			return false, err
		}
		if len(events) == 0 {
			l.lastEventRead.Store(last)
			return hasLearned, nil
		}
		after = events[len(events)-1].ID
		err = l.Store.Write(ctx, func(tx *store.Tx) error {
			tx.LockRevocations() // which lock people in another order
			for _, event := range events {
				l.learn(tx, event)
			}
			return nil
		})
		if err != nil {
			return false, err
		}
		hasLearned = true
	}
}

func (l *Ledger) learn(tx *store.Tx, stored store.EarlierEvent) {
	var e api.Event
	if json.Unmarshal([]byte(stored.Body), &e) != nil || stored.PersonID == "" || e.Grant != "" {
		return
	}
	if e.Action == api.ActionSignIn {
		person := store.Person{
			ID:       stored.PersonID,
			Provider: e.IdentityProvider,
			Name:     e.Person,
			Expires:  e.Time.Add(login.RememberPeople),
		}
		if provider, _ := l.Config.Provider(e.IdentityProvider); provider.SAML != nil && provider.NameAttribute == "" {
			person.Alias = e.Subject
		}
		tx.PutPerson(person, l.Now())
	}

	lastUse := e.Expiration.Add(iam.MaxDuration)
	if (e.Action == api.ActionCredentials || e.Action == api.ActionConsole) && l.Now().Before(lastUse) {
		tx.AddSession(store.Session{
			AccessKeyID: e.AccessKeyID,
			PersonID:    stored.PersonID,
			Provider:    e.IdentityProvider,
			Person:      e.Person,
			Action:      string(e.Action),
			Role:        e.Role,
			ARN:         e.SessionARN,
			Reason:      e.Reason,
			Issued:      e.Time,
			Expiration:  e.Expiration,
			LastUse:     lastUse,
		})
	}
}
