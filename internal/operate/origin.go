package operate

import (
	"context"
	"fmt"
	"net/http"
	"strings"
	"time"

	"example.com/foresite/internal/fetch"
)

const originPatience = 5 * time.Second

// SizeAt asks an origin for an item's size. That is zero for a name that is no file to store: a
// playlist, the folder of a title, or what has yet to be published.
func SizeAt(ctx context.Context, originURL, item string) (int64, error) {
	if !strings.HasPrefix(item, "/") || strings.HasSuffix(item, "/") || fetch.IsPlaylist(item) {
		return 0, nil
	}
	ctx, cancel := context.WithTimeout(ctx, originPatience)
	defer cancel()
	request, err := http.NewRequestWithContext(ctx, http.MethodHead, strings.TrimSuffix(originURL, "/")+fetch.Escape(item), nil)
	if err != nil {
		return 0, err
	}
	response, err := http.DefaultTransport.RoundTrip(request) // a redirect is how servers answer for a folder
	if err != nil {
		return 0, err
	}
	_ = response.Body.Close()
	switch status := response.StatusCode; {
	case status == http.StatusOK:
		return max(0, response.ContentLength), nil
	case status == http.StatusNotFound || status/100 == 3:
		return 0, nil
	}
	return 0, fmt.Errorf("it answered %s", response.Status)
}
