package client

import (
	"testing"
	"time"
)

func TestThePauseAfterUnansweredTabsGrowsAndEnds(t *testing.T) {
	last := time.Date(2030, 1, 31, 22, 0, 0, 0, time.UTC)
	for _, c := range []struct {
		count       int
		since, want time.Duration
	}{
		{count: 1},
		{count: 2, since: time.Minute, want: 14 * time.Minute},
		{count: 2, since: time.Hour},
		{count: 3, want: 30 * time.Minute},
		{count: 99, want: 4 * time.Hour},
		{count: 3, since: -time.Hour},
	} {
		if got := (unanswered{Count: c.count, Last: last}).pauseLeft(last.Add(c.since)); got != c.want {
			t.Errorf("%+v: the pause is %v", c, got)
		}
	}
}
