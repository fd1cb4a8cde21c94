package web

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"iter"
	"math"
	"net/http"
	"strconv"
	"time"

	"github.com/rolefob/rolefob/internal/api"
)

const (
	// exportPatience is how long a reader may take over each exportPiece bytes.
	exportPatience = time.Minute
	exportPiece    = 256 << 10
)

// download is an export, which is never in memory whole.
type download struct {
	// what describes it for the trail.
	what        string
	name        string
	format      string
	contentType string
	// write may be called twice.
	write func(io.Writer) error
}

// export records a download, and then streams it. The caller must be known to have the right to it.
func (s *server) export(r *request, d download) error {
	if err := s.Logins.Throttle(r.caller); err != nil {
		return err
	}
	entry := r.caller.Entry(api.ActionExport)
	entry.Detail = "Exported " + d.what + " as " + d.format + "."
	if err := s.Trail.Commit(r.Context(), &entry, nil); err != nil {
		return err
	}
	body, err := exportBody(r, d)
	if err != nil {
		return err
	}

	r.w.Header().Set("Content-Type", d.contentType)
	r.w.Header().Set("Content-Disposition", `attachment; filename="rolefob-`+d.name+"."+d.format+`"`)
	pieces := bufio.NewWriterSize(patientWriter{to: body, reply: http.NewResponseController(r.w)}, exportPiece)
	err = errors.Join(d.write(pieces), pieces.Flush())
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

// patientWriter gives each write a deadline of its own.
type patientWriter struct {
	to    io.Writer
	reply *http.ResponseController
}

func (w patientWriter) Write(p []byte) (int, error) {
	_ = w.reply.SetWriteDeadline(time.Now().Add(exportPatience)) // fails only where there is no deadline to extend
	return w.to.Write(p)
}

// exportBody announces the length where HTTP/1.0 has no other way to mark the end, as behind
// nginx's defaults. That takes a pass of its own.
func exportBody(r *request, d download) (io.Writer, error) {
	if r.ProtoAtLeast(1, 1) {
		return r.w, nil
	}
	trial := &measuredBody{to: io.Discard, length: math.MaxInt64}
	if err := d.write(trial); err != nil {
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

var errTrailChanged = errors.New("the data changed while it was being exported")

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

// writeJSONItems writes each on a line of its own, and a separator before all but the first.
func writeJSONItems[T any](w io.Writer, items iter.Seq2[T, error], separator string) error {
	encoder := json.NewEncoder(w)
	before := ""
	for item, err := range items {
		if err != nil {
			return err
		}
		if _, err := io.WriteString(w, before); err != nil {
			return err
		}
		if err := encoder.Encode(item); err != nil {
			return err
		}
		before = separator
	}
	return nil
}

// writeJSONEndingIn writes an object whose last field is an empty list, with the items in that list.
func writeJSONEndingIn[Object, T any](w io.Writer, object Object, items iter.Seq2[T, error]) error {
	const end = "]}"
	empty, err := json.Marshal(object)
	if err != nil {
		return err
	}
	if _, err := w.Write(bytes.TrimSuffix(empty, []byte(end))); err != nil {
		return err
	}
	if err := writeJSONItems(w, items, ","); err != nil {
		return err
	}
	_, err = io.WriteString(w, end+"\n")
	return err
}
