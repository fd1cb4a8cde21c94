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
	catchUpBatch  = 1000
)

// CatchUp learns of people and sessions from the events of the first release, which kept
// no other list. A replica of that release may be running beside this one.
func (l *Ledger) CatchUp(ctx context.Context) error {
	start := l.Now()
	setting, err := l.Store.Setting(ctx, caughtUpSetting)
	if err != nil && !errors.Is(err, store.ErrNotFound) {
		return err
	}
	after, _ := strconv.ParseInt(setting, 10, 64) // none is zero
	if err := l.learnAfter(ctx, max(after, start.Add(-longestLogin).UnixNano())); err != nil {
		return err
	}
	return l.Store.Write(ctx, func(tx *store.Tx) error {
		tx.PutSetting(caughtUpSetting, strconv.FormatInt(start.Add(-catchUpMargin).UnixNano(), 10))
		return nil
	})
}

// learnAfter writes only if it finds something to learn.
func (l *Ledger) learnAfter(ctx context.Context, after int64) error {
	last, err := l.Store.LastEventID(ctx)
	if err != nil {
		return err
	}
	for {
		events, err := l.Store.EarlierEvents(ctx, after, catchUpBatch)
		if err != nil {
			return err
		}
		if len(events) == 0 {
			l.lastEventRead.Store(last)
			return nil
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
			return err
		}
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
