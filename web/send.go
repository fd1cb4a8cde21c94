package web

import (
	"bytes"
	"fmt"
	"html"
	"net/http"
	"strconv"
	"strings"
	"sync"

	"github.com/klauspost/compress/gzip"
)

func (r *request) send(contentType string, body []byte) error {
	return r.sendStatus(http.StatusOK, contentType, body)
}

func (r *request) sendStatus(status int, contentType string, body []byte) error {
	r.w.Header().Set("Content-Type", contentType)
	r.w.Header().Set("Content-Length", strconv.Itoa(len(body)))
	r.w.WriteHeader(status)
	_, _ = r.w.Write(body) // a caller who has left cannot be told
	return nil
}

const forwardingPage = `<!DOCTYPE html><html lang="en"><title>rolefob</title>` +
	`<meta http-equiv="refresh" content="0;url=%[1]s"><a id="continue" href="%[1]s">Continue</a></html>`

var compressors = sync.Pool{New: func() any {
	w, _ := gzip.NewWriterLevel(nil, gzip.BestSpeed) // fails only for a bad level
	return w
}}

// sendCompressed is only for bodies that hold no secret, whose length would
// otherwise give it away.
func (r *request) sendCompressed(contentType string, body []byte) error {
	r.w.Header().Set("Vary", "Accept-Encoding")
	if !strings.Contains(r.Header.Get("Accept-Encoding"), "gzip") {
		return r.send(contentType, body)
	}
	var buf bytes.Buffer
	w := compressors.Get().(*gzip.Writer)
	defer compressors.Put(w)
	w.Reset(&buf)
	if _, err := w.Write(body); err != nil {
		return err
	}
	if err := w.Close(); err != nil {
		return err
	}
	r.w.Header().Set("Content-Encoding", "gzip")
	return r.send(contentType, buf.Bytes())
}

// maxLocation leaves room for the other headers, in the 4 KiB that nginx takes by default.
const maxLocation = 2800

func (r *request) redirect(to string) error {
	if len(to) > maxLocation {
		link := html.EscapeString(to)
		return r.send("text/html; charset=utf-8", fmt.Appendf(nil, forwardingPage, link))
	}
	status := http.StatusFound
	if r.Method == http.MethodPost {
		status = http.StatusSeeOther
	}
	r.w.Header().Set("Location", to)
	r.w.WriteHeader(status)
	return nil
}
