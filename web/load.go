package web

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"net/http"
	"sync"

	"github.com/rolefob/rolefob/internal/problem"
	"github.com/rolefob/rolefob/internal/store"
	"github.com/rolefob/rolefob/internal/util/ratelimit"
)

const (
	maxBody    = 64 << 10
	maxACSBody = 256 << 10

	maxInFlight  = 1024
	maxBodyBytes = 64 << 20
	// smallBody is never refused for want of room, so that large ones keep out neither a revocation
	// nor the sign-in before it. A connection may hold as much in headers.
	smallBody = 64 << 10
)

// allowance is how much of the server one caller may take up at once.
type allowance struct {
	requests int
	// queries is how many of those may be at the database.
	queries int
}

var (
	forPerson = allowance{requests: maxInFlight / 4, queries: 2}
	// forAddress is for all the strangers at one, which may be a whole office signing in.
	forAddress = allowance{requests: maxInFlight / 2, queries: 16}
)

// load bounds what requests hold between them, and each caller's part of that. A request counts
// by the bytes that it has sent, and takes a place only when it has arrived whole, so one that
// stalls keeps nobody out.
type load struct {
	mu       sync.Mutex
	requests int
	bytes    int
	// bytesFrom is by network, and callers by person or by network. Neither keeps an idle entry.
	bytesFrom map[string]int
	callers   map[string]*inHand
}

// inHand is one caller's requests.
type inHand struct {
	requests int
	lane     store.Lane
}

func newLoad() *load { return &load{bytesFrom: map[string]int{}, callers: map[string]*inHand{}} }

func errBusy() error {
	return problem.New(problem.Unavailable, "rolefob is handling too many requests at once.", "Try again in a moment.")
}

// addBytes reports whether there was room for them. It counts them in any case.
func (l *load) addBytes(network string, count int) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.bytes += count
	l.bytesFrom[network] += count
	if l.bytesFrom[network] == 0 {
		delete(l.bytesFrom, network)
	}
	return l.bytes <= maxBodyBytes && l.bytesFrom[network] <= maxBodyBytes/2
}

// meteredBody is one request's body.
type meteredBody struct {
	load    *load
	network string
	data    bytes.Buffer
}

func (b *meteredBody) Write(p []byte) (int, error) {
	b.data.Write(p)
	if !b.load.addBytes(b.network, len(p)) && b.data.Len() > smallBody {
		return len(p), errBusy()
	}
	return len(p), nil
}

func (b *meteredBody) fill(r *request, limit int64) error {
	if r.ContentLength > limit {
		return &http.MaxBytesError{Limit: limit}
	}
	if r.ContentLength == 0 {
		return nil
	}
	_, err := io.CopyBuffer(b, http.MaxBytesReader(r.w.ResponseWriter, r.Body, limit), make([]byte, 8<<10))
	return err
}

// readBody reads the request's body into memory. release must be called in any case.
func (l *load) readBody(r *request, limit int64) (release func(), err error) {
	body := &meteredBody{load: l, network: ratelimit.Network(r.caller.Address)}
	err = body.fill(r, limit)
	r.Body = io.NopCloser(&body.data)

	network, size := body.network, body.data.Len()
	release = func() { l.addBytes(network, -size) }

	if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
		return release, problem.New(problem.TooLarge,
			fmt.Sprintf("The request is larger than the limit of %d KiB.", limit>>10),
			"Send less. For a sign-in, the identity provider must send fewer roles or groups: "+
				"STS takes 100,000 characters at most.")
	}
	if err != nil && !problem.Is(err, problem.Unavailable) {
		return release, problem.New(problem.InvalidRequest,
			"The request did not arrive whole.",
			"Check your connection, and try again.")
	}
	return release, err
}

// admit gives a request a place, and puts its use of the database in its caller's lane. Unless
// it is refused, it must call leave.
func (l *load) admit(r *request) (leave func(), err error) {
	key, allowed := r.caller.Login.PersonID, forPerson
	if r.caller.Person == nil {
		key, allowed = ratelimit.Network(r.caller.Address), forAddress
	}

	l.mu.Lock()
	defer l.mu.Unlock()
	own := l.callers[key]
	if own == nil {
		own = &inHand{lane: store.NewLane(allowed.queries)}
	}
	if l.requests >= maxInFlight || own.requests >= allowed.requests {
		return nil, errBusy()
	}
	l.requests++
	own.requests++
	l.callers[key] = own
	r.Request = r.WithContext(store.InLane(r.Context(), own.lane))
	return func() { l.leave(key) }, nil
}

func (l *load) leave(key string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.requests--
	l.callers[key].requests--
	if l.callers[key].requests == 0 {
		delete(l.callers, key)
	}
}
