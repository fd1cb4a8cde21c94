package web

import (
	"errors"
	"io"
	"math"
	"net/http"
	"strconv"
	"time"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/audit"
	"github.com/rolefob/rolefob/internal/problem"
)

// exportPatience is how long a reader may take over each batch.
const exportPatience = time.Minute

// export streams every matching event, one batch in memory at a time.
func (s *server) export(r *request, query audit.Query, formatName string) error {
	format, known := audit.Formats[formatName]
	if !known {
		return problem.Invalid("format", "must be json, jsonl or csv", "Choose one of those.")
	}
	query.Limit = maxAuditPageSize
	first, err := s.searchTrail(r, query)
	if err != nil {
		return err
	}
	if err := s.recordExport(r, query, formatName); err != nil {
		return err
	}

	body, err := s.exportBody(r, format, query, first)
	if err != nil {
		return err
	}

	r.w.Header().Set("Content-Type", format.ContentType)
	r.w.Header().Set("Content-Disposition", `attachment; filename="rolefob-audit.`+formatName+`"`)
	err = s.stream(r, body, format, query, first)
	if measured, ok := body.(*measuredBody); ok && err == nil {
		err = measured.finish()
	}
	if err != nil {
		// Breaking the connection keeps a partial export from passing for a whole one.
		s.Log.Warn("an export was cut short", "request_id", r.caller.Reference, "error", err)
		panic(http.ErrAbortHandler)
	}
	return nil
}

// exportBody announces the length where HTTP/1.0 has no other way to mark the end, as behind
// nginx's defaults. That takes a pass of its own.
func (s *server) exportBody(r *request, format audit.Format, query audit.Query, first api.Events) (io.Writer, error) {
	if r.ProtoAtLeast(1, 1) {
		return r.w, nil
	}
	trial := &measuredBody{to: io.Discard, length: math.MaxInt64}
	if err := s.stream(r, trial, format, query, first); err != nil {
		return nil, err
	}
	r.w.Header().Set("Content-Length", strconv.FormatInt(trial.written, 10))
	return &measuredBody{to: r.w, length: trial.written}, nil
}

// measuredBody keeps back the bytes that would reach its length, until it is known that no more follow.
type measuredBody struct {
	to      io.Writer
	length  int64
	written int64
	last    []byte
}

var errTrailChanged = errors.New("the trail changed while it was being exported")

func (b *measuredBody) Write(p []byte) (int, error) {
	b.written += int64(len(p))
	switch {
	case b.written > b.length:
		return 0, errTrailChanged
	case b.written == b.length:
		b.last = append(b.last, p...)
		return len(p), nil
	}
	return b.to.Write(p)
}

func (b *measuredBody) finish() error {
	if b.written != b.length {
		return errTrailChanged
	}
	_, err := b.to.Write(b.last)
	return err
}

// recordExport must succeed before any of an export is sent.
func (s *server) recordExport(r *request, query audit.Query, formatName string) error {
	if err := s.Logins.Throttle(r.caller); err != nil {
		return err
	}
	entry := r.caller.Entry(api.ActionExport)
	entry.Detail = "Exported " + query.String() + " as " + formatName + "."
	return s.Trail.Commit(r.Context(), &entry, nil)
}

// stream writes a batch, and all that follow it.
func (s *server) stream(r *request, w io.Writer, format audit.Format, query audit.Query, batch api.Events) error {
	if _, err := io.WriteString(w, format.Header); err != nil {
		return err
	}
	for {
		// This fails only where there is no deadline to extend.
		_ = http.NewResponseController(r.w).SetWriteDeadline(time.Now().Add(exportPatience))
		err := format.Write(w, batch.Events)
		if err != nil || batch.NextCursor == "" {
			return err
		}
		query.Cursor = batch.NextCursor
		batch, err = s.searchTrail(r, query)
		if err != nil {
			return err
		}
	}
}
