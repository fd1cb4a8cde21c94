package web

import (
	"io"
	"strings"
	"testing"
)

func TestAnExportOfAnotherLengthNeverReachesTheAnnouncedOne(t *testing.T) {
	for text, isWhole := range map[string]bool{"ab cd": true, "ab": false, "ab cd ef": false, "ab cde": false} {
		var sent strings.Builder
		body := &measuredBody{to: &sent, length: 4}
		var err error
		for row := range strings.FieldsSeq(text) {
			_, err = io.WriteString(body, row)
		}
		if err == nil {
			err = body.finish()
		}
		if isWhole != (err == nil) || isWhole != (sent.Len() == 4) {
			t.Errorf("%q: sent %q, and then %v", text, &sent, err)
		}
	}
}
