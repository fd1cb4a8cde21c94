package orgfile

import (
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"
)

const maxTitleLines = 50

// number is an ID as a spreadsheet may show it.
var number = regexp.MustCompile(`^\d+([.,]\d+E\+\d+)?$`)

// readCSV reads the console's export, also after a spreadsheet has saved it again.
func readCSV(text string) ([]entry, error) {
	text = strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(text)
	titles, table, err := cutTitles(text)
	if err != nil {
		return nil, err
	}
	reader := newReader(strings.Repeat("\n", len(titles)) + table) // so that lines keep their numbers
	header, err := reader.Read()
	if err != nil {
		return nil, fmt.Errorf("%w; export it again", err)
	}
	columns := columnsOf(header)
	for i, name := range columns {
		if name != "" && slices.Contains(columns[:i], name) {
			return nil, fmt.Errorf("it has two columns called %.30q; keep one", header[i])
		}
	}
	for i, title := range titles {
		if isAccountRow(columns, title, reader.Comma) {
			return nil, fmt.Errorf("line %d looks like an account, and is above the header; put the header first", i+1)
		}
	}
	return readRows(reader, columns)
}

// cutTitles splits off the lines above the header: a title, Excel's sep= or PowerShell's #TYPE.
func cutTitles(text string) (titles []string, table string, err error) {
	for range maxTitleLines {
		cells, _ := newReader(text).Read() // a title need not be CSV
		columns := columnsOf(cells)
		hasID := slices.Contains(columns, "id") || slices.Contains(columns, "arn")
		if hasID && slices.Contains(columns, "name") {
			return titles, text, nil
		}
		title, rest, _ := strings.Cut(text, "\n")
		titles = append(titles, title)
		text = rest
	}
	return nil, "", errors.New("it is neither JSON nor a CSV with the columns Account ID and Name; " +
		"save the output of `aws organizations list-accounts --output json`")
}

// isAccountRow tells a title from a row that sorting has put above the header.
func isAccountRow(columns []string, line string, separator rune) bool {
	reader := newReader(line)
	reader.Comma = separator
	cells, _ := reader.Read() // a title need not be CSV
	id := bareID(cellOf(columns, cells, "id"))
	return number.MatchString(id) || strings.Contains(line, ":account/")
}

func newReader(text string) *csv.Reader {
	reader := csv.NewReader(strings.NewReader(text))
	reader.Comma = separatorOf(text)
	reader.TrimLeadingSpace = reader.Comma != '\t'
	reader.FieldsPerRecord = -1
	return reader
}

// separatorOf finds the header's, since a spreadsheet uses that of its language.
func separatorOf(text string) rune {
	header, _, _ := strings.Cut(strings.TrimSpace(text), "\n")
	for _, separator := range ",;" {
		if strings.ContainsRune(header, separator) {
			return separator
		}
	}
	return '\t'
}

// columnsOf gives a header's columns the names that the JSON has, in lower case.
func columnsOf(header []string) []string {
	var columns []string
	for _, cell := range header {
		name := strings.ToLower(strings.Join(strings.Fields(cell), ""))
		columns = append(columns, strings.TrimPrefix(name, "account"))
	}
	return columns
}

func readRows(reader *csv.Reader, columns []string) ([]entry, error) {
	const advice = "put quotes round a name that has a comma, or export it again"
	var entries []entry
	for {
		cells, err := reader.Read()
		if errors.Is(err, io.EOF) {
			return entries, nil
		}
		if err != nil {
			return nil, fmt.Errorf("%w; export it again", err)
		}
		line, _ := reader.FieldPos(0)

		switch {
		case strings.TrimSpace(strings.Join(cells, "")) == "":
		case len(cells) != len(columns) && !hasSplitDate(columns, cells):
			return nil, fmt.Errorf("line %d has %d cells, and the header has %d; %s",
				line, len(cells), len(columns), advice)
		case slices.Contains(states, cellOf(columns, cells, "joinedmethod")):
			return nil, fmt.Errorf("line %d has its state under Joined method; %s", line, advice)
		default:
			entries = append(entries, readRow(columns, cells, line))
		}
	}
}

// hasSplitDate reports whether a row's extra cells are all part of the date at its end. The
// console does not quote that date, and in some languages it has a comma. A comma in any
// earlier cell would push the joined method out of its column.
func hasSplitDate(columns, cells []string) bool {
	date := len(columns) - 1
	if len(cells) < len(columns) || !slices.Equal(columns[date-1:], []string{"joinedmethod", "joinedtimestamp"}) {
		return false
	}
	return isJoinedMethod(cells[date-1]) && !slices.ContainsFunc(cells[date:], isJoinedMethod)
}

func isJoinedMethod(cell string) bool {
	method := strings.ToUpper(strings.TrimSpace(cell))
	return method == "CREATED" || method == "INVITED"
}

func cellOf(columns, cells []string, column string) string {
	if i := slices.Index(columns, column); i >= 0 && i < len(cells) {
		return strings.TrimSpace(cells[i])
	}
	return ""
}

func readRow(columns, cells []string, line int) entry {
	return entry{
		ID:     cellOf(columns, cells, "id"),
		ARN:    cellOf(columns, cells, "arn"),
		Name:   cellOf(columns, cells, "name"),
		State:  constant(cellOf(columns, cells, "state")),
		Status: constant(cellOf(columns, cells, "status")),
		place:  fmt.Sprint("line ", line),
	}
}
