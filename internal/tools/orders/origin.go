package orders

import (
	"context"
	"fmt"
	"net/http"
	"strings"
	"time"

	"example.com/foresite/internal/base/itemname"
)

const originPatience = 5 * time.Second

// sizeAt asks an origin for an item's size. That is zero for a name that is no file to store: a
// playlist, the folder of a title, or what has yet to be published.
func sizeAt(ctx context.Context, originURL, item string) (int64, error) {
	if !strings.HasPrefix(item, "/") || strings.HasSuffix(item, "/") || itemname.IsPlaylist(item) {
		return 0, nil
	}
	ctx, cancel := context.WithTimeout(ctx, originPatience)
	defer cancel()
	request, err := http.NewRequestWithContext(ctx, http.MethodHead, strings.TrimSuffix(originURL, "/")+itemname.Escape(item), nil)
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
