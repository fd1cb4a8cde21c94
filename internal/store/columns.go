package store

import (
	"fmt"
	"time"
)

// millis returns a time as it is stored: in Unix milliseconds, and 0 for the zero time.
func millis(t time.Time) int64 { return max(0, t.UnixMilli()) }

// timeField scans a column that millis wrote.
type timeField struct {
	into *time.Time
}

func asTime(t *time.Time) timeField { return timeField{into: t} }

func (f timeField) Scan(src any) error {
	n, ok := src.(int64)
	if !ok {
		return fmt.Errorf("a time column holds a %T", src)
	}
	if n != 0 {
		*f.into = time.UnixMilli(n).UTC()
	}
	return nil
}
