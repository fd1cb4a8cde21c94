package web

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"
	"time"

	"github.com/rolefob/rolefob/internal/login"
	"github.com/rolefob/rolefob/internal/problem"
)

const (
	jsonType = "application/json"
	hintJSON = "Send one JSON object with the fields that the OpenAPI file lists."
)

// readJSON refuses unknown fields: a misspelt "policy" must not yield a session
// without one.
func readJSON[T any](r *request) (T, error) {
	var value T
	decoder := json.NewDecoder(r.Body)
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(&value); err != nil {
		return value, explainJSON(err)
	}
	if _, err := decoder.Token(); !errors.Is(err, io.EOF) {
		return value, errNotOneObject()
	}
	return value, nil
}

func explainJSON(err error) error {
	if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok && wrong.Field != "" {
		return problem.Invalid(wrong.Field, fmt.Sprintf("must be of type %s", wrong.Type), hintJSON)
	}
	if _, ok := errors.AsType[*time.ParseError](err); ok {
		return problem.Invalid("start", "is not an RFC 3339 time", "Write it like 2026-01-31T21:00:00+01:00.")
	}
	if quoted, ok := strings.CutPrefix(err.Error(), "json: unknown field "); ok {
		field := fmt.Sprintf("%.60s", strings.Trim(quoted, `"`))
		return problem.Invalid(field, "is not a field of this request", hintJSON)
	}
	return errNotOneObject()
}

func errNotOneObject() error { return problem.Invalid("body", "is not one JSON object", hintJSON) }

func reply[T any](r *request, value T) error { return sendJSON(r, http.StatusOK, jsonType, value) }

func sendJSON[T any](r *request, status int, contentType string, value T) error {
	var body bytes.Buffer
	encoder := json.NewEncoder(&body)
	encoder.SetEscapeHTML(false) // keeps URLs readable; nosniff keeps it from being HTML
	if err := encoder.Encode(value); err != nil {
		return err
	}
	return r.sendStatus(status, contentType, body.Bytes())
}

// jsonInAndOut serves an operation whose argument is the request's body.
func jsonInAndOut[In, Out any](operation func(context.Context, *login.Caller, In) (Out, error)) func(*request) error {
	return func(r *request) error {
		in, err := readJSON[In](r)
		if err != nil {
			return err
		}
		out, err := operation(r.Context(), r.caller, in)
		if err != nil {
			return err
		}
		return reply(r, out)
	}
}

// jsonByID serves an operation whose argument is the ID in the path.
func jsonByID[Out any](operation func(context.Context, *login.Caller, string) (Out, error)) func(*request) error {
	return func(r *request) error {
		out, err := operation(r.Context(), r.caller, r.PathValue("id"))
		if err != nil {
			return err
		}
		return reply(r, out)
	}
}

// jsonToID serves an operation whose arguments are the ID in the path, and a body that may be absent.
func jsonToID[In, Out any](
	operation func(context.Context, *login.Caller, string, In) (Out, error),
) func(*request) error {
	return func(r *request) (err error) {
		var in In
		if r.ContentLength != 0 {
			in, err = readJSON[In](r)
		}
		if err != nil {
			return err
		}
		out, err := operation(r.Context(), r.caller, r.PathValue("id"), in)
		if err != nil {
			return err
		}
		return reply(r, out)
	}
}
