// Package access asks an operator's own service whether a viewer may play.
package access

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"
	"golang.org/x/sync/singleflight"

	"example.com/foresite/internal/base/cachekey"
	"example.com/foresite/services/node/internal/httpcache"
)

const (
	rememberedVerdicts = 1 << 16
	// drainBytes is as much of an answer's body as is read to keep its connection.
	drainBytes = 4 << 10
)

// ItemHeader tells the service the item that the request would be given.
const ItemHeader = "Foresite-Item"

var (
	// unsentFields differ between a viewer's requests, and have no bearing on their rights.
	unsentFields = []string{
		"Range", "If-Range", "If-Match", "If-None-Match", "If-Modified-Since", "If-Unmodified-Since", "Content-Length", "Expect",
		"Accept-Encoding",
		"Cmcd-Object", "Cmcd-Request", "Cmcd-Session", "Cmcd-Status",
	}
	// tracingFields are sent, but do not make a question another one.
	tracingFields = map[string]bool{"X-Request-Id": true, "Traceparent": true, "Tracestate": true}
)

// Config describes the service.
type Config struct {
	URL string
	// Memory is how long an answer holds for the same question, unless it states a shorter lifetime.
	Memory, Timeout time.Duration
}

// Verdict is the service's answer.
type Verdict struct {
	// Refusal is 401 or 403, or zero for a viewer who may play.
	Refusal int
	// Challenges go with a 401.
	Challenges []string
	until      time.Time
}

// Authoriser is safe for concurrent use.
type Authoriser struct {
	config    Config
	transport http.RoundTripper
	verdicts  *lru.Cache[string, Verdict]
	questions singleflight.Group
}

// New returns an authoriser. It follows no redirect.
func New(config Config, transport http.RoundTripper) *Authoriser {
	verdicts, _ := lru.New[string, Verdict](rememberedVerdicts) // fails only for a size below one
	return &Authoriser{config: config, transport: transport, verdicts: verdicts}
}

// Check says whether a request may have an item. After an error it may not.
func (a *Authoriser) Check(r *http.Request, target cachekey.URL, item string) (Verdict, error) {
	question := questionFor(r, target, item)
	digest := sha256.New()
	_ = question.WriteSubset(digest, tracingFields) // in a fixed order, and a hash never fails
	key := string(digest.Sum(nil))
	if verdict, known := a.verdicts.Get(key); known && time.Now().Before(verdict.until) {
		return verdict, nil
	}
	if a.config.Memory == 0 {
		return a.ask(r.Context(), question)
	}
	verdict, err, _ := a.questions.Do(key, func() (any, error) {
		verdict, err := a.ask(context.WithoutCancel(r.Context()), question)
		if err == nil {
			a.verdicts.Add(key, verdict)
		}
		return verdict, err
	})
	return verdict.(Verdict), err
}

// questionFor has all that the service is told, so that no answer is used for a request it might not hold for.
func questionFor(r *http.Request, target cachekey.URL, item string) http.Header {
	question := r.Header.Clone()
	httpcache.RemoveHopFields(question)
	for _, name := range unsentFields {
		delete(question, name)
	}
	httpcache.AddHop(question, r)
	httpcache.AddAddress(question, r)
	uri := target.Path
	if query := cachekey.WithoutPlayerReport(target.Query); query != "" {
		uri += "?" + query
	}
	// Services read one pair or the other, and a viewer must set neither.
	for _, prefix := range []string{"X-Original-", "X-Forwarded-"} {
		question.Set(prefix+"Uri", uri)
		question.Set(prefix+"Method", r.Method)
	}
	question.Del("X-Original-Url")
	question.Set(ItemHeader, item)
	return question
}

func (a *Authoriser) ask(ctx context.Context, question http.Header) (Verdict, error) {
	ctx, cancel := context.WithTimeout(ctx, a.config.Timeout)
	defer cancel()
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, a.config.URL, nil)
	if err != nil {
		return Verdict{}, err
	}
	request.Header = question
	sent := time.Now()
	response, err := a.transport.RoundTrip(request)
	if err != nil {
		return Verdict{}, err
	}
	defer func() { _ = response.Body.Close() }()
	_, _ = io.CopyN(io.Discard, response.Body, drainBytes)
	e := httpcache.Exchange{Response: response, Sent: sent, Received: time.Now()}

	verdict := Verdict{until: e.Sent.Add(min(a.config.Memory, e.Head(0).Lifetime(a.config.Memory)))}
	if strings.Contains(strings.ToLower(strings.Join(e.Response.Header["Cache-Control"], ",")), "no-store") {
		verdict.until = e.Sent
	}
	switch status := e.Response.StatusCode; {
	case status == http.StatusUnauthorized || status == http.StatusForbidden:
		verdict.Refusal, verdict.Challenges = status, e.Response.Header["Www-Authenticate"]
	case status < http.StatusOK || status >= http.StatusMultipleChoices:
		return Verdict{}, fmt.Errorf("it answered %s, which is neither 2xx, 401 nor 403", e.Response.Status)
	}
	return verdict, nil
}

// CheckURL says what is wrong with the service's URL, without repeating it.
func CheckURL(address string) error {
	parsed, err := url.Parse(address)
	if err != nil || (parsed.Scheme != "http" && parsed.Scheme != "https") || parsed.Host == "" || parsed.User != nil {
		return errors.New("it must be an http or https URL without a user")
	}
	return nil
}
