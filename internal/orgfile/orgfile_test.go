package orgfile_test

import (
	"encoding/binary"
	"fmt"
	"path/filepath"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/rolefob/rolefob/internal/orgfile"
	"github.com/rolefob/rolefob/internal/test/rig"
)

const (
	arn      = "arn:aws:organizations::111122223333:account/o-abcdefghij/"
	exported = `{"Accounts": [
  {"Id": "012345678901", "Arn": "` + arn + `012345678901", "Name": "Café, Inc", "State": "ACTIVE", "Status": "ACTIVE",
   "JoinedTimestamp": 1481830215.45},
  {"Id": "123456789012", "Arn": "` + arn + `123456789012", "Name": "old", "State": "CLOSED", "Status": "ACTIVE"}
]}`
	sheet = "Account ID,ARN,Email,Name,State,Joined method\n" +
		"012345678901," + arn + "012345678901,a@example.com,\"Café, Inc\",ACTIVE,CREATED\n" +
		"123456789012," + arn + "123456789012,b@example.com,old,SUSPENDED,INVITED\n"
	resaved = "sep=;\r\nAccount ID; ARN ;Name;Status\r\n" +
		"12345678901;" + arn + "012345678901; Café, Inc ;Active\r\n" +
		"1,23457E+11;" + arn + "123456789012;old;SUSPENDED\r\n;;;\r\n"
	console   = "Account ID,ARN,Email,Name,Status,Joined method,Joined timestamp\n"
	moscow    = "Tue Feb 06 2024 09:30:00 GMT+0300 (Москва, стандартное время)\n"
	inRussian = console +
		"012345678901," + arn + "012345678901,a@example.com,\"Café, Inc\",ACTIVE,CREATED," + moscow +
		"123456789012," + arn + "123456789012,b@example.com,old,SUSPENDED,INVITED,6 февр. 2024 г., 09:30, MSK\n"
	fromPowerShell = `[
  {"Arn": "` + arn + `012345678901", "Name": "Café, Inc", "State": null, "Status": {"Value": "ACTIVE"}},
  {"Arn": "` + arn + `123456789012", "Name": "old", "State": {"Value": "CLOSED"}, "Status": {"Value": "ACTIVE"}}
]`
)

func read(t *testing.T, text string) (map[string]orgfile.Account, error) {
	return orgfile.Read(rig.WriteFile(t, filepath.Join(t.TempDir(), "accounts"), text))
}

func asUTF16(text string) string {
	var data []byte
	for _, unit := range utf16.Encode([]rune("\ufeff" + text)) {
		data = binary.LittleEndian.AppendUint16(data, unit)
	}
	return string(data)
}

func TestAnExportReadsTheSameHoweverItWasSaved(t *testing.T) {
	want := map[string]orgfile.Account{
		"012345678901": {ID: "012345678901", Name: "Café, Inc", Partition: "aws", Active: true},
		"123456789012": {ID: "123456789012", Name: "old", Partition: "aws"},
	}
	queried := strings.TrimSuffix(strings.TrimPrefix(exported, `{"Accounts":`), "}")
	withTabs := strings.ReplaceAll(strings.TrimPrefix(resaved, "sep=;"), ";", "\t")
	fromAMac := strings.ReplaceAll(sheet, "\n", "\r")
	for _, text := range []string{
		exported, queried, sheet, resaved, withTabs, fromAMac, inRussian, fromPowerShell,
		"Accounts of 111122223333,,,,,\n24.12.2026\n,,,,,\n\n" + sheet,
		"\"All\" accounts, by name\n" + strings.TrimPrefix(resaved, "sep=;"),
		"#TYPE Amazon.Organizations.Model.Account\n" + inRussian,
	} {
		for _, saved := range []string{text, "\ufeff" + text, asUTF16(text)} {
			got, err := read(t, saved)
			rig.Must(t, err)
			rig.Equal(t, got, want)
		}
	}
}

func TestWithNoARNAnIDGetsItsZerosBackAndANameIsOneVisibleLine(t *testing.T) {
	got, err := read(t, "Id,Name\n12345678901,\"a\n\u202e\x1b[2Jb\"\n12345678901,a [2Jb\n")
	rig.Must(t, err)
	rig.Equal(t, got, map[string]orgfile.Account{"012345678901": {ID: "012345678901", Name: "a [2Jb", Active: true}})
}

func TestPowerShellsListOfOneIsRead(t *testing.T) {
	got, err := read(t, `{"Arn": "`+arn+`123456789012", "Name": "a", "Status": {"Value": "SUSPENDED"}}`)
	rig.Must(t, err)
	rig.Equal(t, got, map[string]orgfile.Account{"123456789012": {ID: "123456789012", Name: "a", Partition: "aws"}})
}

func TestOnlyAWholeIDCanContradictItsARN(t *testing.T) {
	const header, rest = "Id,ARN,Name\n", "," + arn + "123456789012,a\n"
	for _, id := range []string{"", "123456789012", "1.23457E+11", "123457000000", "123000000000", "1234567"} {
		got, err := read(t, header+id+rest)
		rig.Must(t, err)
		rig.Equal(t, got["123456789012"].Warning, "")
	}
	for _, id := range []string{"210987654321", "'210987654321", "123456789010", "123458000000", "000000000000"} {
		agreeing := "123456789012" + rest
		got, err := read(t, header+agreeing+id+rest+agreeing)
		rig.Must(t, err)
		rig.Equal(t, len(got), 1)
		rig.Contains(t, got["123456789012"].Warning, "line 3", strings.Trim(id, "'"), "123456789012")
	}
}

func TestNoCellIsShiftedAndNoRowIsSkipped(t *testing.T) {
	const start = console + "123456789012," + arn + "123456789012,a@example.com,"
	const padded = "Id,Name,State,Joined method,Joined timestamp,\n"
	for _, c := range []struct{ text, want string }{
		{start + "Café, Inc,ACTIVE,CREATED," + moscow, "line 2 has 9 cells, and the header has 7; put quotes"},
		{start + "a,ACTIVE,CREATED,b,SUSPENDED,INVITED," + moscow, "line 2 has 11 cells"},
		{start + "a,,SUSPENDED,," + moscow, "line 2 has 9 cells"},
		{start + "a,ACTIVE,CREATED\n", "line 2 has 6 cells"},
		{"Id,Joined method,Name\n1,CREATED,Café, Inc\n", "line 2 has 4 cells"},
		{padded + "1,a,,SUSPENDED,CREATED,2024\n", "line 2 has its state under Joined method"},
		{"Title\n\nMore\nId,Name\n1,a,b\n", "line 5 has 3 cells"},
		{"Title\n123456789012;a, b\nId;Name\n1;b\n", "line 2 looks like an account"},
		{"1.23457E+11,a\nId,Name\n1,b\n", "line 1 looks like an account"},
		{arn + "123456789012,a\nARN,Name\n", "line 1 looks like an account"},
		{"Title\nName,Id\n", "lists no account"},
		{"Id,Name,\"a\n1,b\n", "quoted-field"},
		{`[{"Id": "123456789012", "State": {"Name": "CLOSED"}}]`, "account number 1: the state"},
		{`[{"Id": "123456789012", "State": 2}]`, `the state "2"`},
	} {
		_, err := read(t, c.text)
		rig.Contains(t, fmt.Sprint(err), c.want)
	}
}

func TestABadCopyIsRefusedWhole(t *testing.T) {
	for text, want := range map[string]string{
		"":                         "lists no account",
		`{"Roles": []}`:            "lists no account",
		exported[:len(exported)-9]: "line 4",
		sheet[:len(sheet)-20]:      "line 3 has 4 cells",
		`{"Accounts": [{"Id": "123456789012"}], "NextToken": "x"}`: "only one page",
		`[{"Id": "123456789012"}, {"Name": "b"}]`:                  "account number 2",
		"Id,Name\n1.23457E+11,a\n":                                 `line 2: "1.23457E+11" is not an account ID`,
		"Id,Name\n1,a\n1,b\n":                                      "line 3: 000000000001 is listed twice",
		"Id,Name,Name\n1,a,b\n":                                    "two columns",
		"Id,Name\n1,\"a\n":                                         "quoted-field; export it again",
		"Email,Name\na,b\n":                                        "neither JSON nor a CSV",
		"ARN,Name\narn:aws:organizations/123456789012,a\n":         "not the ARN",
		"ARN,Name\nx/123456789012,a\n":                             "not the ARN",
		"Id,Name,State\n1,a,ACTIV\n":                               `line 2: the state "ACTIV"`,
		"Id,Email\n1,a\n":                                          "neither JSON nor a CSV",
		"ARN,Name\narn:aws:iam::1:role/123456789012,a\n":           "not the ARN",
		"ARN,Name\n" + arn + "1234,a\n":                            "not the ARN",
		"Id,Name\n1,Caf\xe9\n":                                     "UTF-8",
	} {
		_, err := read(t, text)
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %s", text, err, want)
		}
	}
}
