package audit

import (
	"encoding/csv"
	"encoding/json"
	"io"
	"strconv"
	"strings"
	"time"

	"github.com/rolefob/rolefob/internal/api"
)

// Format is a way to export events.
type Format struct {
	ContentType string
	// Header comes once, before the events.
	Header string
	Write  func(io.Writer, []api.Event) error
}

// Formats are the exports, by their file's extension.
var Formats = map[string]Format{
	"jsonl": {ContentType: "application/x-ndjson", Write: writeJSONLines},
	"csv":   {ContentType: "text/csv; charset=utf-8", Header: csvHeader, Write: writeCSV},
}

func writeJSONLines(w io.Writer, events []api.Event) error {
	encoder := json.NewEncoder(w)
	for _, event := range events {
		if err := encoder.Encode(event); err != nil {
			return err
		}
	}
	return nil
}

func writeCSV(w io.Writer, events []api.Event) error {
	rows := make([][]string, len(events))
	for i, event := range events {
		rows[i] = csvRow(event)
	}
	return csv.NewWriter(w).WriteAll(rows)
}

// Programs read these columns by position, so a new one goes last.
const csvHeader = "time,action,outcome," +
	"person,subject,identity_provider,operator,recipient,reason," +
	"role,via,scope,policy,policy_arns," +
	"access_key_id,session_arn,expiration,grant,aws_request_id," +
	"address,code,detail,reference,login,revocation,target," +
	"request,break_glass,target_provider\n"

func csvRow(e api.Event) []string {
	expiration := ""
	if !e.Expiration.IsZero() {
		expiration = e.Expiration.Format(time.RFC3339)
	}
	row := []string{
		e.Time.Format(time.RFC3339Nano), string(e.Action), e.Outcome,
		e.Person, e.Subject, e.IdentityProvider, e.Operator, e.Recipient, e.Reason,
		e.Role, e.Via, e.Scope, e.Policy, strings.Join(e.PolicyARNs, " "),
		e.AccessKeyID, e.SessionARN, expiration, e.Grant, e.AWSRequestID,
		e.Address, e.Code, e.Detail, e.Reference, e.Login, e.Revocation, e.Target,
		e.Request, strconv.FormatBool(e.BreakGlass), e.TargetProvider,
	}
	for i, cell := range row {
		if isFormula(cell) {
			row[i] = "'" + cell // which makes a spreadsheet read it as text
		}
	}
	return row
}

// isFormula reports whether a spreadsheet might run the cell.
func isFormula(cell string) bool {
	return strings.IndexAny(strings.TrimSpace(cell), "=+-@＝＋－＠") == 0 || strings.IndexAny(cell, "\t\r\n") == 0
}
