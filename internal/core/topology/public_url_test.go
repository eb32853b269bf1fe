package topology

import (
	"bytes"
	"encoding/json"
	"strings"
	"testing"

	"example.com/foresite/internal/core/persist"
)

const publicExample = `origin_url: http://origin.internal
origin_public_url: https://origin.example
sites:
  - {name: a, capacity: 1TB, url: "http://a.internal", public_url: " https://a.example "}
  - {name: b, capacity: 1TB, url: "http://b.internal"}
links:
  - {between: [origin, a]}
  - {between: [a, b]}
`

type stored struct{ topo *Topology }

func (s *stored) Persist(c *persist.Codec) { Persist(c, &s.topo) }

func TestPublicURLsSurviveTheBusAChangeAndACheckpoint(t *testing.T) {
	read := parse(t, publicExample)
	text, _ := json.Marshal(read.Spec())
	changed, err := parse(t, example).Succeed(read)
	wantSame(t, err, nil)
	var checkpoint bytes.Buffer
	restored := stored{parse(t, example)}
	wantSame(t, persist.Save(&checkpoint, &stored{read}), nil)
	wantSame(t, persist.Load(&checkpoint, &restored), nil)
	for _, topo := range []*Topology{read, parse(t, string(text)), changed, restored.topo} {
		var urls []string
		for _, name := range []string{"origin", "a", "b"} {
			id, _ := topo.Site(name)
			urls = append(urls, topo.Sites[id].URL+" "+topo.Sites[id].ViewerURL())
		}
		wantSame(t, urls, []string{"http://origin.internal https://origin.example", "http://a.internal https://a.example", "http://b.internal http://b.internal"})
	}
}

func TestATopologyWithoutPublicURLsNamesNoKeyThatEarlierReleasesRefuse(t *testing.T) {
	text, _ := json.Marshal(parse(t, example).Spec())
	wantSame(t, strings.Contains(string(text), "public_url"), false)
}

func TestABadPublicURLNamesItsLine(t *testing.T) {
	for _, c := range []struct{ old, new, want string }{
		{"https://origin.example", "origin.example", "line 2: origin: its public URL must look like"},
		{"https://a.example", "https://user:word@a.example", `line 4: site "a": its public URL must look like`},
	} {
		_, err := ParseRegions([]byte(strings.Replace(publicExample, c.old, c.new, 1)))
		if err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want %s", err, c.want)
		}
	}
}
