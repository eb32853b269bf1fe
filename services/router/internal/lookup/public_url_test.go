package lookup

import (
	"net/http"
	"net/http/httptest"
	"testing"

	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/topology"
	"example.com/foresite/internal/testkit/coretest"
	"example.com/foresite/schemas"
)

// publicSpec is a chain in which only c has no public URL.
func publicSpec() topology.Spec {
	spec := coretest.Spec(40, "origin-a-b-c")
	spec.OriginURL, spec.OriginPublicURL = "http://origin.internal", "https://origin.example/vod/"
	spec.Sites[0].URL, spec.Sites[0].PublicURL = "http://a.internal", "https://a.example"
	spec.Sites[1].URL, spec.Sites[1].PublicURL = "http://b.internal", "https://b.example"
	spec.Sites[2].URL = "http://c.internal"
	return spec
}

func locationOf(view *View, target string) string {
	var regions Regions
	regions.Set("east", view)
	mux := http.NewServeMux()
	regions.Mount(mux.Handle, mux.Handle)
	answer := httptest.NewRecorder()
	mux.ServeHTTP(answer, httptest.NewRequest(http.MethodGet, target, nil))
	return answer.Header().Get("Location")
}

func TestViewersGetPublicURLsAndPeersDoNot(t *testing.T) {
	view := newPair(t, "lru", publicSpec()).view
	apply(t, view, schemas.Decision{Op: schemas.OpAdopt, Site: "a", Item: "/held"})
	coretest.Equal(t, locationOf(view, "/v1/play/east/b/new"), "https://b.example/new")
	coretest.Equal(t, locationOf(view, "/v1/play/east/c/new"), "http://c.internal/new")
	coretest.Equal(t, locationOf(view, "/v1/lookup?redirect&site=a&item=/held"), "https://a.example/held")
	coretest.Equal(t, locationOf(view, "/v1/lookup?redirect&site=b&item=/held"), "https://a.example/held")
	coretest.Equal(t, locationOf(view, "/v1/lookup?redirect&site=b&item=/new"), "https://origin.example/vod/new")
	coretest.List(t, view.Lookup(schemas.Lookup{Site: "b", Item: "/held"}).Sources,
		schemas.Source{Site: "a", Path: "a>b", URL: "http://a.internal"},
		schemas.Source{Site: "origin", Path: "origin>a>b", URL: "http://origin.internal"})

	apply(t, view, schemas.Decision{Op: schemas.OpClose, Site: "b"})
	coretest.Equal(t, locationOf(view, "/v1/play/east/b/held"), "https://a.example/held")
	coretest.Equal(t, locationOf(view, "/v1/play/east/b/new"), "https://origin.example/vod/new")
}

func TestAPoolRedirectsToTheHomesPublicURL(t *testing.T) {
	p, item := newPair(t, "lru:pool=hashed", publicSpec()), "/film"
	for p.placer.Directory().Home(model.Key(item)) != p.Site("b") {
		item += "s"
	}
	coretest.Equal(t, locationOf(p.view, "/v1/lookup?redirect&site=a&item="+item), "https://b.example"+item)
}
