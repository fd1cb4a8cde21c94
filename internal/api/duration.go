package api

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"
)

// Count writes a number of things: "1 login", "2 logins".
func Count(n int, thing string) string {
	if n == 1 {
		return "1 " + thing
	}
	return fmt.Sprintf("%d %ss", n, thing)
}

// FirstFew joins the first items of a list, and counts the rest.
func FirstFew(list []string, few int) string {
	if len(list) <= few {
		return strings.Join(list, ", ")
	}
	return fmt.Sprintf("%s and %d more", strings.Join(list[:few], ", "), len(list)-few)
}

// Span writes a length of time for people: "15 minutes", "1 hour 30 minutes".
func Span(d time.Duration) string {
	const day = 24 * time.Hour
	count := func(n time.Duration, unit string) string { return Count(int(n), unit) }
	if d < time.Minute {
		return count(max(0, d/time.Second), "second")
	}
	d = d.Round(time.Minute)
	switch {
	case d < time.Hour:
		return count(d/time.Minute, "minute")
	case d > day && d%day == 0:
		return count(d/day, "day")
	case d%time.Hour == 0:
		return count(d/time.Hour, "hour")
	}
	return count(d/time.Hour, "hour") + " " + count(d%time.Hour/time.Minute, "minute")
}

// ParseDuration reads 15m, 1h30m, 90d or plain seconds.
func ParseDuration(s string) (time.Duration, error) {
	s = strings.TrimSpace(s)
	unit := time.Second
	number, inDays := strings.CutSuffix(s, "d")
	if inDays {
		unit = 24 * time.Hour
	}
	const century = 100 * 365 * 24 * time.Hour // which keeps the product from overflowing
	if n, err := strconv.ParseInt(number, 10, 64); err == nil && n >= 0 && n <= int64(century/unit) {
		return time.Duration(n) * unit, nil
	}
	if d, err := time.ParseDuration(s); err == nil && d >= 0 {
		return d, nil
	}
	return 0, fmt.Errorf("%.40q is not a duration such as 15m, 1h, 90d or 3600 (seconds)", s)
}

// MessageTime is the layout of a time in a message. Pages find such times, and show them in the reader's zone.
const MessageTime = "2 Jan 2006, 15:04:05 MST"

// CheckLocalTime refuses a time that was read from text without an offset, where a change of the
// clocks leaves that text with no meaning, or with two. layout is the one that it was read with.
func CheckLocalTime(t time.Time, layout, text string) error {
	asTyped, err := time.Parse(layout, text)
	if err != nil {
		return err
	}
	readsSo := func(other time.Time) bool { return other.Format(time.DateTime) == asTyped.Format(time.DateTime) }
	if !readsSo(t) {
		return errors.New("does not exist in your time zone, since the clocks go forward then")
	}
	for _, shift := range []time.Duration{30 * time.Minute, time.Hour, 2 * time.Hour} {
		if readsSo(t.Add(shift)) || readsSo(t.Add(-shift)) {
			return errors.New("comes twice in your time zone, since the clocks go back then")
		}
	}
	return nil
}
