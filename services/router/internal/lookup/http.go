package lookup

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strconv"
	"strings"

	"example.com/foresite/internal/base/itemname"
	"example.com/foresite/schemas"
)

const playPattern = "GET /v1/play/{region}/{site}/{item...}"

// pathEnds are the characters that would cut an item's address short.
var pathEnds = strings.NewReplacer("?", "%3F", "#", "%23")

// Mount adds the router's HTTP answers, through the Handle method of a ServeMux or its like. Viewers
// have no token, so their redirect is public. A lookup shows the network, and is guarded.
func (r *Regions) Mount(guarded, public func(pattern string, handler http.Handler)) {
	guarded("GET /v1/lookup", http.HandlerFunc(r.serveLookup))
	public(playPattern, http.HandlerFunc(r.servePlay))
}

// serveLookup gives the ranked sources as JSON, or redirects to the nearest copy.
func (r *Regions) serveLookup(w http.ResponseWriter, request *http.Request) {
	query, err := url.ParseQuery(request.URL.RawQuery)
	if err != nil {
		refuse(w, err)
		return
	}
	redirects := query.Has("redirect")
	if text := query.Get("redirect"); text != "" {
		if redirects, err = strconv.ParseBool(text); err != nil {
			refuse(w, fmt.Errorf("redirect is %.40q, and must be true or false", text))
			return
		}
	}
	found, err := r.find(query.Get("region"), schemas.Lookup{Site: query.Get("site"), Item: query.Get("item")})
	switch {
	case err != nil:
		refuse(w, err)
	case redirects:
		redirect(w, found, found.Held, "")
	default:
		send(w, http.StatusOK, found.Selection)
	}
}

// servePlay sends a viewer to their own site while it is in service, so that it sees the demand.
func (r *Regions) servePlay(w http.ResponseWriter, request *http.Request) {
	// The item is named as a node would name it, from the path before it is decoded.
	parts := strings.SplitN(request.URL.EscapedPath(), "/", strings.Count(playPattern, "/")+1)
	item := itemname.FromExactPath("/" + parts[len(parts)-1])
	found, err := r.find(request.PathValue("region"), schemas.Lookup{Site: request.PathValue("site"), Item: item})
	if err != nil {
		refuse(w, err)
		return
	}
	redirect(w, found, true, request.URL.RawQuery)
}

func (r *Regions) find(region string, ask schemas.Lookup) (answer, error) {
	view, err := r.view(region)
	if err != nil {
		return answer{}, err
	}
	return view.find(ask)
}

func redirect(w http.ResponseWriter, found answer, ownFirst bool, query string) {
	base := ""
	if ownFirst {
		base = found.ownURL
	}
	for i := 0; base == "" && i < len(found.Sources); i++ {
		base = found.viewerURL(found.Sources[i])
	}
	if base == "" {
		refuse(w, fmt.Errorf("%w address: the topology gives no url for a source, and no origin_url", errUnknown))
		return
	}
	address := strings.TrimSuffix(base, "/") + "/" + pathEnds.Replace(itemname.Escape(strings.TrimPrefix(found.Item, "/")))
	if query != "" {
		address += "?" + query
	}
	w.Header().Set("Location", address)
	// A player in a browser follows a redirect only if each step of it allows the page's origin.
	w.Header().Set("Access-Control-Allow-Origin", "*")
	w.Header().Set("Cache-Control", "no-store")
	w.WriteHeader(http.StatusFound)
}

func refuse(w http.ResponseWriter, err error) {
	status := http.StatusBadRequest
	if errors.Is(err, errUnknown) {
		status = http.StatusNotFound
	} else if errors.Is(err, errNotReady) {
		status = http.StatusServiceUnavailable
	}
	send(w, status, refusal(err))
}

func send(w http.ResponseWriter, status int, selection schemas.Selection) {
	w.Header().Set("Content-Type", "application/json")
	w.Header().Set("X-Content-Type-Options", "nosniff")
	w.Header().Set("Cache-Control", "no-store")
	w.WriteHeader(status)
	_, _ = w.Write(encode(selection)) // fails only if the client has gone
}

func encode(selection schemas.Selection) []byte {
	var text bytes.Buffer
	encoder := json.NewEncoder(&text)
	encoder.SetEscapeHTML(false)  // paths keep their ">"
	_ = encoder.Encode(selection) // text and integers always encode
	return text.Bytes()
}
