// Package sheet writes CSV in which a spreadsheet takes no cell for a formula.
package sheet

import (
	"encoding/csv"
	"io"
	"iter"
	"strings"
	"time"
)

// ContentType is that of what Write writes.
const ContentType = "text/csv; charset=utf-8"

// Column is a heading, and how to get its cell from a row.
type Column[T any] struct {
	Name string
	Cell func(T) string
}

// Write writes the headings, and then each row as it comes.
func Write[T any](w io.Writer, columns []Column[T], rows iter.Seq2[T, error]) error {
	out := csv.NewWriter(w)
	cells := make([]string, len(columns))
	for i, column := range columns {
		cells[i] = column.Name
	}
	if err := out.Write(cells); err != nil {
		return err
	}
	for row, err := range rows {
		if err != nil {
			return err
		}
		for i, column := range columns {
			cells[i] = asText(column.Cell(row))
		}
		if err := out.Write(cells); err != nil {
			return err
		}
	}
	out.Flush()
	return out.Error()
}

// asText puts an apostrophe before a cell that a spreadsheet might run.
func asText(cell string) string {
	if strings.IndexAny(strings.TrimSpace(cell), "=+-@＝＋－＠") == 0 || strings.IndexAny(cell, "\t\r\n") == 0 {
		return "'" + cell
	}
	return cell
}

// Time is a cell in RFC 3339 and UTC, or an empty one for the zero time.
func Time(t time.Time) string {
	if t.IsZero() {
		return ""
	}
	return t.UTC().Format(time.RFC3339)
}
